/** The console's entry point. It asks for the token if one is needed, and redraws the table's state as it changes. */
import { NeedsToken, readTable, useToken } from './client.js';
import { byId, show, showError } from './dom.js';
import { QueryBox } from './query-box.js';
import { showTable } from './table-view.js';

const REFRESH_MS = 5000;

const box = new QueryBox();
let shown = '';

async function refresh(): Promise<void> {
  try {
    const table = await readTable();
    showError('trouble');
    show('sign-in', false);
    show('main', true);
    // Skip an unchanged table, because redrawing would lose the user's text selection.
    if (JSON.stringify(table) === shown) return;
    shown = JSON.stringify(table);
    showTable(table);
    await box.follow(table.name);
  } catch (error) {
    showError('trouble', error);
    if (!(error instanceof NeedsToken)) return;
    show('sign-in', true);
    show('main', false);
  }
}

const signIn = byId('sign-in', HTMLFormElement);
signIn.addEventListener('submit', (event) => {
  event.preventDefault();
  useToken(byId('token', HTMLInputElement).value);
  signIn.reset();
  refresh();
});

async function keepFresh(): Promise<void> {
  if (signIn.hidden && (shown === '' || !document.hidden)) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

keepFresh();
