// A sibling service. It has no accounts of its own: it trusts Postern's tokens, and keys its data on `index`.
import cors from 'cors';
import express, { type Express } from 'express';
import type { Verifier } from 'postern/verify';

export function notesService(verifier: Verifier, appOrigin: string): Express {
  const notes = new Map<number, string[]>();
  return express()
    .use(cors({ origin: appOrigin }))
    .get('/notes', verifier.requireUser(), (req, res) => void res.json(notes.get(req.user.index) ?? []))
    .post('/notes', verifier.requireUser(), express.text(), (req, res) => {
      const all = [...(notes.get(req.user.index) ?? []), String(req.body)];
      notes.set(req.user.index, all);
      res.json(all);
    });
}
