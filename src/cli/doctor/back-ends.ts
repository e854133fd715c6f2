import type { Settings } from '../../config/schema.js';
import { zipkinJsonV2 } from '../../reporting/encoders/zipkin-json-v2.js';
import { httpSender } from '../../reporting/senders/http.js';
import type { Encoder, Sender } from '../../reporting/transport.js';

/** One address to which the app would send spans. */
export interface BackEnd {
  /** The branch of the options that describes it. */
  readonly key: string;
  /** The option that holds its address. */
  readonly addressKey: string;
  /** The app's own way to it. It throws what would stop the app at boot. */
  open(): { encoder: Encoder; sender: Sender };
}

export function backEndsOf({ zipkin }: Settings): BackEnd[] {
  if (!zipkin.enabled) return [];
  const url = new URL(zipkin.baseUrl);
  url.pathname = url.pathname.replace(/(\/api\/v2\/spans)?\/*$/, '/api/v2/spans');
  const sender = httpSender({ ...zipkin, url, contentType: zipkinJsonV2.contentType });
  return [
    {
      key: 'zipkin',
      addressKey: 'zipkin.baseUrl',
      open: () => ({ encoder: zipkinJsonV2, sender }),
    },
  ];
}
