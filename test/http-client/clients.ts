import { ClientRequest, get, request } from 'node:http';
import { HttpService } from '@nestjs/axios';
import axios from 'axios';
import got from 'got';
import { firstValueFrom } from 'rxjs';
import * as undici7 from 'undici';
import * as undici6 from 'undici6';
import { responseTo } from '../support/http.js';

// All of these are imported before any tracer starts, as in an app.

const statusOf = async (outgoing) => (await responseTo(outgoing)).status;
const lenient = { validateStatus: () => true, proxy: false };

const viaFetch = (fetcher) => async (url, options) => {
  const response = await fetcher(url, options);
  await response.text();
  return response.status;
};

const viaUndici = (undici) => async (url, options) => {
  const { statusCode, body } = await undici.request(url, {
    ...options,
    dispatcher: new undici.Agent(),
  });
  await body.dump();
  return statusCode;
};

/** Each makes a GET with `{ headers, signal }`, and gives the status. One line adds a client. */
export const CLIENTS = Object.entries({
  'global fetch': viaFetch(fetch),
  "undici 7's fetch": viaFetch(undici7.fetch),
  'undici 7': viaUndici(undici7),
  'undici 6': viaUndici(undici6),
  'http.get': (url, options) => statusOf(get(url, options)),
  'new ClientRequest': (url, options) => statusOf(new ClientRequest(url, options).end()),
  'http.request with a list of headers': (url, options) => {
    const headers = Object.entries({ host: new URL(url).host, ...options?.headers }).flat();
    return statusOf(request(url, { ...options, headers }).end());
  },
  axios: async (url, options) => (await axios.get(url, { ...lenient, ...options })).status,
  '@nestjs/axios': async (url, options) =>
    (await firstValueFrom(new HttpService().get(url, { ...lenient, ...options }))).status,
  got: async (url, options) =>
    (await got(url, { throwHttpErrors: false, retry: { limit: 0 }, ...options })).statusCode,
});
