// The least that any tracer must do: one AsyncLocalStorage scope around each request.
const { AsyncLocalStorage } = require('node:async_hooks');

module.exports = () => {
  const storage = new AsyncLocalStorage();
  return { middleware: (_request, _response, next) => storage.run({}, next) };
};
