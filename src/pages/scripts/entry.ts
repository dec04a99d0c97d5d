// Signup, login and their further steps. Each page has only some of these forms.
import { PosternError } from '../../sdk/wire.js';
import { auth } from './shared/auth.js';
import { byId } from './shared/dom.js';
import { onClick, onSubmit } from './shared/forms.js';

const query = new URLSearchParams(location.search);
const { return: returnTo, home = '' } = document.body.dataset;
/** Without one, the API takes the challenge from its cookie. */
let challenge: string | undefined;

function show(id: string): void {
  for (const part of document.querySelectorAll<HTMLElement>('form, #other-ways, #sent')) part.hidden = part.id !== id;
  for (const link of document.querySelectorAll<HTMLElement>('#again, #again ~ a')) link.hidden = link.id !== 'again';
  (byId(id).querySelector('input') ?? byId(id)).focus();
}

async function enter(login: Promise<unknown>): Promise<void> {
  try {
    await login;
    location.assign(returnTo || home);
  } catch (error) {
    if (!(error instanceof PosternError && error.challenge)) throw error;
    ({ challenge } = error);
    show('second-factor');
  }
}

// A mailed link opens a new tab, which would not know the way back to the app. The server checks it again.
const remember = (): void => localStorage.setItem('returnTo', returnTo ?? '');
if (byId('login') && !query.has('returnTo') && localStorage.getItem('returnTo')) {
  query.set('returnTo', localStorage.getItem('returnTo') ?? '');
  localStorage.removeItem('returnTo');
  location.replace(`?${query}`);
}

onSubmit('signup', async ({ email = '', username = '', password = '', contact }) => {
  await auth.signup({ email, username, password, contact: Boolean(contact) });
  remember();
  (byId('sent').querySelector('strong') as HTMLElement).textContent = email;
  show('sent');
});
onSubmit('forgot', ({ email = '' }) => auth.recover({ email }).finally(remember));

onSubmit('login', ({ username = '', password = '' }) =>
  enter(auth.login({ ...(username.includes('@') ? { email: username } : { username }), password })),
);
onSubmit('second-factor', ({ code = '' }) => enter(auth.loginWithSecondFactor({ challenge, code })));
onClick('passkey', () => enter(auth.loginWithPasskey()));
onClick('by-mail', () => Promise.resolve(show('ask-code')));
onSubmit('ask-code', async ({ email = '' }) => {
  ({ challenge } = await auth.requestLoginCode({ email, returnTo: returnTo || undefined }));
  show('mailed-code');
});
onSubmit('mailed-code', ({ code = '' }) => enter(auth.loginWithMailedCode({ challenge, code })));
onSubmit('username', ({ username = '', contact }) =>
  enter(auth.finishSocialSignup({ username, contact: Boolean(contact) })),
);

if (byId('passkey') && !(globalThis.PublicKeyCredential && 'parseRequestOptionsFromJSON' in PublicKeyCredential))
  byId('passkey').hidden = true;
if (byId('username')) {
  byId<HTMLInputElement>('mailed-code-code').value = query.get('code') ?? '';
  show(['username', 'second-factor'].find((step) => step === query.get('step')) ?? 'mailed-code');
}
