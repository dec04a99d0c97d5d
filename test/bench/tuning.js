// Loaded before the baseline, to give it Postern's own tuning of Express: requests that are made with their prototype.
import http from 'node:http';

const { createServer } = http;
http.createServer = (app) => {
  class IncomingMessage extends http.IncomingMessage {}
  class ServerResponse extends http.ServerResponse {}
  app.request = Object.setPrototypeOf(IncomingMessage.prototype, app.request);
  app.response = Object.setPrototypeOf(ServerResponse.prototype, app.response);
  return createServer({ IncomingMessage, ServerResponse }, app);
};
