// CommonJS in both builds, so that the library loads only once an encoder needs it.
/* eslint-disable @typescript-eslint/no-require-imports */

type Library = typeof import('protobufjs/minimal.js');

let library: Library | undefined;

export function protobuf(): Library {
  return (library ??= require('protobufjs/minimal.js') as Library);
}
