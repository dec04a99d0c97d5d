import { TokenProvider, useAuth } from 'postern/react';
import { type ReactElement, StrictMode, type SubmitEvent, useEffect, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { ChatBox } from './chat-box.js';

const { postern = '', notes: notesUrl = '' } = document.body.dataset;

const textOf = (form: HTMLFormElement, name: string): string => new FormData(form).get(name) as string;

function Door(): ReactElement {
  const { client } = useAuth();
  const [status, setStatus] = useState('');

  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const [email = '', username = '', password = ''] = ['email', 'username', 'password'].map((name) =>
      textOf(event.currentTarget, name),
    );
    const signingUp = event.nativeEvent.submitter?.id === 'signup';
    const done = signingUp
      ? client.signup({ email, username, password }).then(({ message }) => setStatus(message))
      : client.login({ email, password });
    done.catch((error: Error) => setStatus(error.message));
  }

  return (
    <form onSubmit={submit}>
      <label>
        Email <input name="email" autoComplete="email" />
      </label>
      <label>
        Username, to sign up <input name="username" autoComplete="nickname" />
      </label>
      <label>
        Password <input name="password" type="password" autoComplete="current-password" />
      </label>
      <button>Log in</button> <button id="signup">Sign up</button>
      <p role="status">{status}</p>
    </form>
  );
}

function Notes(): ReactElement {
  const { user, client, tokenFetch } = useAuth();
  const [notes, setNotes] = useState<string[]>([]);
  const [status, setStatus] = useState('');

  const show = (pending: Promise<Response>): void =>
    void pending
      .then((response) => (response.ok ? (response.json() as Promise<string[]>) : Promise.reject(new Error('refused'))))
      .then(
        (all) => [setNotes(all), setStatus('')],
        () => setStatus('The notes cannot be reached.'),
      );

  useEffect(() => show(tokenFetch(notesUrl)), [tokenFetch]);

  function add(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    show(tokenFetch(notesUrl, { method: 'POST', body: textOf(event.currentTarget, 'note') }));
  }

  return (
    <form onSubmit={add}>
      <h2>Hello, {user?.username}</h2>
      <ul>
        {notes.map((note, at) => (
          <li key={at}>{note}</li>
        ))}
      </ul>
      <label>
        Note <input name="note" required />
      </label>
      <button>Add</button>{' '}
      <button type="button" onClick={() => void client.logout()}>
        Log out
      </button>
      <p role="status">{status}</p>
    </form>
  );
}

function App(): ReactElement {
  const { loading, error, user } = useAuth();
  return loading ? (
    <p>{error?.message ?? 'Loading…'}</p>
  ) : user ? (
    <div key={user.index}>
      <Notes />
      <ChatBox url={notesUrl.replace('http', 'ws')} />
    </div>
  ) : (
    <Door />
  );
}

createRoot(document.querySelector('main') as HTMLElement).render(
  <StrictMode>
    <TokenProvider url={postern}>
      <App />
    </TokenProvider>
  </StrictMode>,
);
