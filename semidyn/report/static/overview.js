// A page on disk looks the same after the runs have stopped, so it must tell its own age.
{
  const STALE_HOURS = 36;
  const made = document.querySelector(".verdict time");
  const hours = (Date.now() - Date.parse(made.dateTime)) / 3.6e6;
  if (hours > STALE_HOURS) {
    const warning = document.createElement("b");
    warning.className = "stale";
    warning.textContent = ` This report is ${Math.round(hours / 24)} days old: check that the runs still start.`;
    made.parentElement.append(warning);
  }
}

// Last night is the matrix's last column, and must be the one in view on a narrow screen.
document.querySelector(".matrix")?.parentElement.scrollTo({ left: 1e6 });
