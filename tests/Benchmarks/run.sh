#!/usr/bin/env bash
# Installs the peers, publishes dmine and races them: run.sh [CONTEST...] [--repeats N] [--scale F] [--shape S]
# Other measurements: run.sh sweep | stream | corpus | frames | scale-out | kernels, each with its own arguments.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
home=${DMINE_BENCH_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/dmine-bench}
export ENVS=${ENVS:-$home/envs} PYTHONDONTWRITEBYTECODE=1

if [ "${1:-}" = kernels ]; then
  exec dotnet run -c Release --project "$here/Kernels" -- --artifacts "$home/kernels" "${@:2}"
fi

install() {
  local name=$1
  shift
  [ -x "$ENVS/$name/bin/python" ] ||
    micromamba create --quiet --yes --prefix "$ENVS/$name" --override-channels -c conda-forge python=3.11 threadpoolctl "$@"
}

publish() {
  dotnet publish "$here/../../$1" -c Release -o "$home/$1" --verbosity quiet --disable-build-servers >&2
  echo "$home/$1/$2"
}

run() {
  exec "$ENVS/main/bin/python" "$here/$1" "$home/data" "${@:2}"
}

install main numpy=2.4.6 scipy=1.17.1 scikit-learn=1.9.1 faiss-cpu=1.10.0 python-duckdb=1.5.1 pyarrow=25.0.0 pandas=3.0.6 \
  datasketch=1.10.0 hnswlib=0.8.0 fastcluster=1.3.0 gensim=4.4.0 httpx valkey-server
DMINE=${DMINE:-$(publish Client dmine)}
export DMINE
# The peers' BLAS should pick its own kernels.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE

case ${1:-} in
sweep | stream | corpus | frames) run "$1.py" "${@:2}" ;;
scale-out)
  DMINE_SILO=${DMINE_SILO:-$(publish Silo dmine-silo)}
  export DMINE_SILO PATH=$PATH:$ENVS/main/bin
  run scale_out.py "${@:2}"
  ;;
esac

# The faiss in `main` is built without AVX2.
install faiss-avx2 faiss=1.7.4 libfaiss-avx2=1.7.4 "libblas=*=*mkl"
install intel scikit-learn=1.9.1 scikit-learn-intelex=2025.11.0 "libblas=*=*mkl"
install numba scikit-learn=1.7.2 fast_hdbscan=0.2.0 umap-learn=0.5.12 numba=0.68.0
install spark pyspark=4.1.2 openjdk=17 numpy pyarrow pandas
run compare.py "$@"
