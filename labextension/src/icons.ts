import { LabIcon } from '@jupyterlab/ui-components';

function icon(name: string, shapes: string): LabIcon {
  const svgstr = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="16">${shapes}</svg>`;
  return new LabIcon({ name: `jupyter_causal:${name}`, svgstr });
}

export const graphIcon = icon(
  'graph',
  `<g fill="#8a8f98" stroke="#8a8f98" stroke-width="1.3">
     <path d="M6.4 7.9l2.3 4.7M17.6 7.9l-2.3 4.7"/>
     <path stroke="none" d="M10.4 16l-3.5-2.4 3.7-1.8zM13.6 16l3.5-2.4-3.7-1.8z"/>
   </g>
   <g fill="#2b8cc9"><circle cx="5" cy="5" r="3.3"/><circle cx="19" cy="5" r="3.3"/></g>
   <circle cx="12" cy="19.3" r="3.3" fill="#e69f00"/>`
);

export const tutorialsIcon = icon(
  'tutorials',
  `<path fill="#2b8cc9" d="M2 4.5c3.4-.8 6.5-.3 9.3 1.5v14c-2.8-1.8-5.9-2.3-9.3-1.5z"/>
   <path fill="#e69f00" d="M22 4.5c-3.4-.8-6.5-.3-9.3 1.5v14c2.8-1.8 5.9-2.3 9.3-1.5z"/>`
);
