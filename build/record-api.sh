#!/usr/bin/env bash
# Records new public types and members in each project's PublicAPI.Unshipped.txt. With --ship, all that is recorded counts as released.
set -euo pipefail
cd "$(dirname "$0")/.."
export LC_ALL=C DOTNET_CLI_UI_LANGUAGE=en

# Rewrites a list in order, with the lines of standard input added.
add() {
  local lines
  lines=$(cat "$1" - | sed '/^#nullable/d' | sort -u)
  printf '#nullable enable\n%s' "${lines:+$lines$'\n'}" >"$1"
}

# A list that has changed makes its project compile, and so be analyzed.
for project in src/DistributedMining*/; do touch "$project"PublicAPI.{Shipped,Unshipped}.txt; done
for list in src/*/PublicAPI.*.txt; do add "$list" </dev/null; done
if ! log=$(dotnet build Client -c Release --verbosity quiet --tl:off -p:WarningsNotAsErrors=RS0016); then
  echo "$log" | grep -v RS0016 >&2
  exit 1
fi

for project in src/DistributedMining*/; do
  sed -nE "s|.*RS0016: Symbol '(.*)' is not part of the declared public API.*/$(basename "$project")\.csproj\]$|\1|p" <<<"$log" |
    add "$project"PublicAPI.Unshipped.txt
  if [ "${1:-}" = --ship ]; then
    add "$project"PublicAPI.Shipped.txt <"$project"PublicAPI.Unshipped.txt
    echo '#nullable enable' >"$project"PublicAPI.Unshipped.txt
  fi
done
git diff --stat -- 'src/*/PublicAPI.*.txt'
