import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { ContinueSpan, NewSpan, SpanTag } from '../../src/index.js';
import { startNestApp } from '../support/nest.js';
import { startTestTracing } from '../support/tracing.js';

describe('@NewSpan on a class', () => {
  class Crud extends EventEmitter {
    list() {}
    @NewSpan('base remove') remove() {}
  }

  @NewSpan()
  class Orders extends Crud {
    get size() {
      return 1;
    }
    find(@SpanTag('id') _id) {
      this.emit('found', this.size);
      this.audit();
    }
    @ContinueSpan('audit') audit() {}
    @NewSpan('own name') save() {}
  }

  it("traces every method, inherited ones too, and a method's own decorator wins", () => {
    const { recorder } = startTestTracing();
    for (const method of ['find', 'save', 'list', 'remove']) new Orders()[method](7);
    new Crud().list();
    expect(recorder.tree()).toBe('find\nown name\nlist\nbase remove');
    expect(recorder.spans[0]).toMatchObject({ tags: { id: '7' }, annotations: { length: 2 } });
    expect(Object.keys(Orders.prototype)).toEqual([]);
  });

  it('puts its name before each method, and its log on each span', () => {
    @NewSpan({ name: 'stock', log: 'call' })
    class Stock {
      count() {}
    }
    const { recorder } = startTestTracing();
    new Stock().count();
    expect(recorder.spans).toMatchObject([
      { name: 'stock.count', annotations: [{ value: 'call.before' }, { value: 'call.after' }] },
    ]);
  });
});

describe('inheritance', () => {
  class Base {
    @NewSpan('pay')
    pay(@SpanTag('amount') amount, @SpanTag('currency') _currency) {
      return amount;
    }
  }

  it('tags an inherited method with the class of the instance', () => {
    class Card extends Base {}
    const { recorder } = startTestTracing();
    new Card().pay(1, 'NZD');
    expect(recorder.spans[0].tags).toMatchObject({ class: 'Card', method: 'pay' });
  });

  it('lets the most concrete decorator win, and merges tags by position', () => {
    class Cash extends Base {
      @NewSpan('pay cash')
      pay(@SpanTag('notes') _amount, _currency) {}
    }
    const { recorder } = startTestTracing();
    new Cash().pay(1, 'NZD');
    expect(recorder.tree()).toBe('pay cash');
    expect({ ...recorder.spans[0].tags }).toEqual({
      notes: '1',
      currency: 'NZD',
      class: 'Cash',
      method: 'pay',
    });
  });

  it("traces a provider's undecorated override, once even if it calls super", async () => {
    class Middle extends Base {
      pay(amount, currency) {
        return super.pay(amount + 1, currency);
      }
    }
    @Injectable()
    class Voucher extends Middle {
      pay(amount, currency) {
        return super.pay(amount * 10, currency);
      }
    }
    await startNestApp({ providers: [Voucher] });
    const { app, recorder } = await startNestApp({ providers: [Voucher] });

    expect(app.get(Voucher).pay(2, 'NZD')).toBe(21);
    new Base().pay(5);
    expect(recorder.spans.map(({ tags }) => [tags.class, tags.amount])).toEqual([
      ['Voucher', '2'],
      ['Base', '5'],
    ]);
  });
});
