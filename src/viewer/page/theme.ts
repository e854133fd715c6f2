import { button } from './dom.js';

const KEY = 'nestjs-sleuth.theme';

/** The page follows the system's theme until this is pressed. */
export function themeButton(): HTMLButtonElement {
  const { style } = document.documentElement;
  style.colorScheme = withStorage((storage) => storage.getItem(KEY)) ?? '';

  function toggle(): void {
    const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
    const next = (style.colorScheme || system) === 'dark' ? 'light' : 'dark';
    style.colorScheme = next === system ? '' : next;
    withStorage((storage) => storage.setItem(KEY, style.colorScheme));
  }
  const label = 'Switch between light and dark';
  return button('', toggle, { class: 'theme', 'aria-label': label, title: label });
}

/** A browser that blocks site data throws on any use of it. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}
