// The baseline: one indexed read, one update and one signature, with nothing else.
import { createSecretKey } from 'node:crypto';
import express from 'express';
import jwt from 'jsonwebtoken';
import { createPool } from 'mariadb';

const { WEB_PORT, DB_PORTNAME: port, DB_USERNAME: user, DB_PASSWORD: password, DB_DATABASE: database } = process.env;
const pool = createPool({ host: '127.0.0.1', port: Number(port), user, password, database, connectionLimit: 10 });
const key = createSecretKey(process.env.SECRET_ACCESS, 'utf8');

await pool.query('SELECT 1');
express()
  .post('/auth/token', async (req, res) => {
    const [id] = req.headers.cookie.split('=')[1].split('.');
    const [{ generation, ...claims }] = await pool.execute(
      'SELECT generation, id AS `index`, email FROM sessions WHERE id = ?',
      [id],
    );
    await pool.execute('UPDATE sessions SET generation = ? WHERE id = ? AND generation = ?', [
      generation + 1,
      id,
      generation,
    ]);
    res
      .cookie('refreshToken', `${id}.${generation + 1}`)
      .json({ accessToken: jwt.sign(claims, key, { expiresIn: 600 }) });
  })
  .listen(WEB_PORT, '127.0.0.1', () => console.log('Ready'));
