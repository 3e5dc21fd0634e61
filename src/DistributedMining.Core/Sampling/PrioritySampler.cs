using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Sampling;

/// <summary>
/// Gives rows their random priorities, for bottom-k sampling (Cohen and Kaplan, 2007).
/// Without replacement a row has one, with a uniform key. With replacement its priorities are the arrivals
/// of a Poisson process whose rate is its size: the first n arrivals of all rows are then n independent draws by size.
/// </summary>
internal sealed record PrioritySampler(long Seed, string Purpose, bool WithReplacement)
{
    private const double TwoToThe64 = 18446744073709551616.0;

    public RowRandom Random => new(Seed, Purpose);

    /// <summary>The key below which a share of uniform keys lie.</summary>
    public static ulong KeyAtShare(double share) => share >= 1 ? ulong.MaxValue : (ulong)(share * TwoToThe64);

    /// <summary>
    /// Where to look for the last of <paramref name="quota"/> priorities among rows whose sizes add up to <paramref name="total"/>.
    /// </summary>
    public Window WindowFor(long quota, double total, double deviations) =>
        Window.Around(quota, deviations,
            count => WithReplacement ? BitConverter.DoubleToUInt64Bits(count / total) : KeyAtShare(count / total));

    /// <summary>A row's keys in rising order, up to and including a last one.</summary>
    public Keys KeysOf(RowRandom random, long row, double size, ulong last) => new(random, WithReplacement, row, size, last);

    internal struct Keys(RowRandom random, bool repeats, long row, double size, ulong last)
    {
        private double time;
        private int drawn;

        public ulong Current { get; private set; }

        public readonly Keys GetEnumerator() => this;

        public bool MoveNext()
        {
            if (!repeats)
            {
                if (drawn > 0)
                {
                    return false;
                }

                drawn = 1;
                Current = random.Bits(row);
                return Current <= last;
            }

            double uniform = (drawn == 0 ? random : random.Fork(drawn)).Uniform(row);
            drawn++;
            // -log(u) is at least 1 - u, which spares most rows the logarithm. The factor covers rounding.
            if (size == 0 || 1 - uniform > 2 * size * BitConverter.UInt64BitsToDouble(last))
            {
                return false;
            }

            time -= Math.Log(uniform) / size;
            Current = BitConverter.DoubleToUInt64Bits(time);
            return Current <= last;
        }
    }
}
