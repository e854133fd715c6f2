import {
  Body,
  Controller,
  Get,
  Param,
  Post,
  Query,
  SetMetadata,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { ApiOperation, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { map } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { NewSpan, SpanTag } from '../../src/index.js';
import { call } from '../support/http.js';
import { startNestApp } from '../support/nest.js';

const guard = {
  canActivate: (context) =>
    Reflect.getMetadata('role', context.getHandler()) ===
    context.switchToHttp().getRequest().headers.role,
};
const shouting = {
  intercept: (_context, next) => next.handle().pipe(map((text) => text.toUpperCase())),
};

@Controller()
class OrderedController {
  @NewSpan()
  @Get('above')
  @UseGuards(guard)
  @SetMetadata('role', 'admin')
  @UseInterceptors(shouting)
  above() {
    return 'above';
  }

  @Get('below')
  @UseGuards(guard)
  @SetMetadata('role', 'admin')
  @UseInterceptors(shouting)
  @NewSpan()
  below() {
    return 'below';
  }
}

@NewSpan()
@Controller()
class WholeController {
  @Get('whole')
  @UseGuards(guard)
  @SetMetadata('role', 'admin')
  @UseInterceptors(shouting)
  whole() {
    return 'whole';
  }
}

describe("among Nest's decorators", () => {
  it.each(['above', 'below', 'whole'])(
    '@NewSpan keeps the route, guard and interceptor (%s)',
    async (name) => {
      const { url, recorder } = await startNestApp({
        controllers: [OrderedController, WholeController],
      });
      expect((await call(`${url}/${name}`)).status).toBe(403);
      expect((await call(`${url}/${name}`, { headers: { role: 'admin' } })).body).toBe(
        name.toUpperCase(),
      );
      await recorder.waitForSpans(3);
      expect(recorder.tree()).toBe(`GET /${name} (SERVER)\nGET /${name} (SERVER)\n  ${name}`);
    },
  );

  it('leaves the OpenAPI document, and the name and length of a handler, as they were', async () => {
    class NoteDto {}
    async function describeApi(Trace, Tag) {
      @Controller('notes')
      class NotesController {
        @Trace()
        @ApiOperation({ summary: 'Adds a note' })
        @Post(':id')
        async add(
          @Tag('id') @Param('id') _id: string,
          @Query('page') _page: number,
          @Body() _note: NoteDto,
        ) {}
      }
      const { app } = await startNestApp({ controllers: [NotesController] });
      const { name, length, constructor } = NotesController.prototype.add;
      return {
        name,
        length,
        constructor,
        ...SwaggerModule.createDocument(app, new DocumentBuilder().build()),
      };
    }
    const Nothing = () => () => {};

    const plain = await describeApi(Nothing, Nothing);
    expect(plain.paths['/notes/{id}'].post.parameters).toHaveLength(2);
    expect(await describeApi(NewSpan, SpanTag)).toEqual(plain);
  });
});
