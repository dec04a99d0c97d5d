import express, { type RequestHandler } from 'express';
import { ASSETS } from '../package.js';

export const assets = (): RequestHandler =>
  express.static(ASSETS, {
    index: false,
    acceptRanges: false,
    redirect: false,
    setHeaders: (res) => res.setHeader('Cache-Control', 'no-cache'),
  });
