#!/usr/bin/env bash
# Installs the peers, publishes dmine and races them: run.sh [CONTEST... | scale-out] [--repeats N] [--scale F]
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
home=${DMINE_BENCH_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/dmine-bench}
export ENVS=${ENVS:-$home/envs}

install() {
  local name=$1
  shift
  [ -x "$ENVS/$name/bin/python" ] ||
    micromamba create --quiet --yes --prefix "$ENVS/$name" --override-channels -c conda-forge python=3.11 threadpoolctl "$@"
}

install main numpy=2.4.6 scipy=1.17.1 scikit-learn=1.9.1 faiss-cpu=1.10.0 python-duckdb=1.5.1 pyarrow=25.0.0 pandas=3.0.6 \
  datasketch=1.10.0 hnswlib=0.8.0 fastcluster=1.3.0 gensim=4.4.0 valkey-server
dotnet publish "$here/../../Client" -c Release -o "$home/client" --verbosity quiet
export DMINE=$home/client/dmine PYTHONDONTWRITEBYTECODE=1
# The peers' BLAS should pick its own kernels.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE

if [ "${1:-}" = scale-out ]; then
  dotnet publish "$here/../../Silo" -c Release -o "$home/silo" --verbosity quiet
  DMINE_SILO=$home/silo/dmine-silo PATH=$PATH:$ENVS/main/bin exec "$ENVS/main/bin/python" "$here/scale_out.py" "$home/data" "${@:2}"
fi

# The faiss in `main` is built without AVX2.
install faiss-avx2 faiss=1.7.4 libfaiss-avx2=1.7.4 "libblas=*=*mkl"
install intel scikit-learn=1.9.1 scikit-learn-intelex=2025.11.0 "libblas=*=*mkl"
exec "$ENVS/main/bin/python" "$here/compare.py" "$home/data" "$@"
