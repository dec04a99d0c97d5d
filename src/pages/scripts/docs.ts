const token = document.querySelector('#token') as HTMLInputElement;

async function send(form: HTMLFormElement): Promise<string> {
  const { body, ...values } = Object.fromEntries(new FormData(form)) as Record<string, string>;
  let path = form.dataset.path ?? '';
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) {
    if (path.includes(`{${name}}`)) path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (value) query.set(name, value);
  }
  const headers = {
    Accept: 'application/json',
    'Content-Type': 'application/json',
    ...(token.value && { Authorization: `Bearer ${token.value}` }),
  };
  const response = await fetch(`${document.body.dataset.base}${path}?${query}`, {
    method: form.dataset.method,
    headers,
    body,
    redirect: 'manual',
  });
  if (response.type === 'opaqueredirect') return '302, a redirect';
  if (!response.headers.get('Content-Type')?.includes('json')) return `${response.status}\n${await response.text()}`;
  const answer = (await response.json()) as { accessToken?: string };
  token.value = answer.accessToken ?? token.value;
  return `${response.status}\n${JSON.stringify(answer, null, 2)}`;
}

document.addEventListener('submit', (event) => {
  event.preventDefault();
  const form = event.target as HTMLFormElement;
  void send(form)
    .catch(String)
    .then((text) => ((form.querySelector('pre') as HTMLElement).textContent = text));
});
