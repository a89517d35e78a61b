// Preloaded into the suite, whose mock servers would otherwise listen on every interface.
import { Server as HttpServer } from 'node:http';
import { Server } from 'node:net';

const { listen } = Server.prototype;
Server.prototype.listen = function (port, ...rest) {
  // Node binds at once, as the suite expects, only where it has no host name to look up.
  if (typeof rest[0] === 'string') return listen.call(this, port, ...rest);
  if (rest[0]) this.once('listening', rest[0]);
  this._listen2('127.0.0.1', port, 4);
  return this;
};

// The gateway outlives a scenario's client, and a mock would wait for its connections for ever.
const { close } = HttpServer.prototype;
HttpServer.prototype.close = function (...args) {
  close.apply(this, args);
  this.closeAllConnections();
  return this;
};
