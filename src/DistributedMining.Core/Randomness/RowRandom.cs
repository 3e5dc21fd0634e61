using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Core.Randomness;

/// <summary>
/// Random numbers addressed by row instead of drawn in turn, so that shards, threads and retries can't change them.
/// Stored synopses and signatures depend on these exact values.
/// </summary>
internal readonly struct RowRandom
{
    private const ulong Golden = 0x9E3779B97F4A7C15;
    private readonly ulong key;

    /// <summary>Different purposes give independent numbers under one seed.</summary>
    public RowRandom(long seed, string purpose) => key = XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(purpose), seed);

    private RowRandom(ulong key) => this.key = key;

    /// <summary>The finaliser of SplitMix64: a bijection in which every input bit reaches every output bit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong value)
    {
        value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
        value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
        return value ^ (value >> 31);
    }

    /// <summary>Maps random bits to a number strictly between 0 and 1, keeping their order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double ToUniform(ulong bits) => ((long)(bits >> 12) + 0.5) * (1.0 / (1L << 52));

    /// <summary>No two rows get the same bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Bits(long row) => Mix(Mix(((ulong)row * Golden) + key) ^ key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Uniform(long row) => ToUniform(Bits(row));

    /// <summary>A whole number from 0 up to, but without, <paramref name="count"/>.</summary>
    public long Below(long row, long count) => (long)Math.BigMul(Bits(row), (ulong)count, out _);

    /// <summary>An independent family, for one round or restart.</summary>
    public RowRandom Fork(long index) => new(Bits(index) ^ Golden);
}
