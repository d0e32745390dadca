import './main.css';

document.querySelector('#roll')!.addEventListener('click', async () => {
  const { roll } = await import('./dice');
  document.querySelector('#result')!.textContent = `You rolled a ${roll()}.`;
});
