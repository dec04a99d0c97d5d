import { fileURLToPath } from 'node:url';
import express, { type RequestHandler } from 'express';

/** The build puts styles and scripts here. The path is the same from src/ and from dist/. */
const FOLDER = fileURLToPath(new URL('../../dist/assets', import.meta.url));

export const assets = (): RequestHandler =>
  express.static(FOLDER, {
    index: false,
    redirect: false,
    setHeaders: (res) => res.setHeader('Cache-Control', 'no-cache'),
  });
