import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import iconv from 'iconv-lite';
import { OperatorError } from '../errors.js';
import { unicodeEncodingOf } from '../settings/env-file.js';

export interface TextFile {
  path: string;
  encoding?: string;
}

async function* decode({ path, encoding }: TextFile): AsyncGenerator<string> {
  if (encoding && !iconv.encodingExists(encoding))
    throw new OperatorError(`${String(encoding)} is not an encoding that Postern knows.`);
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    if (!decoder && chunk.toString('latin1', 0, 4) === 'PK\x03\x04')
      throw new OperatorError(`${path} is a workbook or an archive. Save it as CSV.`);
    decoder ??= iconv.getDecoder(encoding ?? unicodeEncodingOf(chunk));
    yield decoder.write(chunk);
  }
  yield decoder?.end() ?? '';
}

/** Whatever its line ends. A code page cannot be told from its bytes, so it has to be named. */
export async function* linesOf(file: TextFile): AsyncGenerator<string> {
  const input = Readable.from(decode(file));
  let number = 0;
  try {
    for await (const line of createInterface({ input, crlfDelay: Infinity })) {
      number++;
      if (/[\ufffd\0]/.test(line)) {
        throw new OperatorError(
          `Line ${number} is not ${file.encoding ?? 'UTF-8'} text. Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.`,
        );
      }
      // Files that were joined have a byte-order mark in the middle, and DOS ended them with Ctrl-Z.
      yield line.replace(/^\ufeff+/, '').replace('\x1a', '');
    }
  } finally {
    input.destroy();
  }
}
