/** Values of at least that many bits, which neither repeat, nor count up, nor leave a part fixed. Give eight or more. */
export function expectRandom(values, bits) {
  expect(Math.min(...values.map(({ length }) => length * 8))).toBeGreaterThanOrEqual(bits);
  const fixed = [...values[0]].filter((byte, at) => values.every((value) => value[at] === byte));
  const copied = [...values[0].keys()].filter((at) =>
    values[0].some((_, before) => before < at && values.every((value) => value[before] === value[at])),
  );
  expect(copied).toEqual([]);
  expect([fixed, new Set(values.map((value) => value.toString('hex'))).size]).toEqual([[], values.length]);
}
