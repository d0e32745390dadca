import { expect, test } from 'vitest';
import { declaredCharsetOf } from '../../../src/core/text/html-charset.js';

test.each([
  ['<META CHARSET=koi8-r><meta charset="gbk">', 'koi8-r'],
  ['<meta charset="gbk" charset="big5"/>', 'gbk'],
  ['<meta http-equiv="Content-Type" content="text/html; charset=shift&#95;jis">', 'shift_jis'],
  ['<meta name="description" content="charset=gbk">', undefined],
  ['<!-- <meta charset="gbk"> --><script charset="gbk">"<meta charset=gbk>"</script>', undefined],
  ['<template><template></template><meta charset="gbk"></template><meta charset="big5">', 'big5'],
  ['<svg/><meta charset="gbk">', 'gbk'],
  ['<meta charset="gbk"', undefined],
])('the charset of %s is %s', (html, charset) => {
  expect(declaredCharsetOf(html)).toBe(charset);
});
