using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Duplicates;

/// <summary>SimHash (Charikar, 2002): the sign of a Gaussian projection. Vectors at angle θ agree on it with chance 1 − θ/π.</summary>
internal static class SimHash
{
    /// <summary>Standard normal numbers (Box and Muller).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float[] Gaussians(long seed, int count)
    {
        var random = new RowRandom(seed, "simhash");
        float[] drawn = new float[count];
        for (long i = 0; i < count; i++)
        {
            drawn[i] = (float)(Math.Sqrt(-2 * Math.Log(random.Uniform(2 * i))) * double.CosPi(2 * random.Uniform((2 * i) + 1)));
        }

        return drawn;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void BandKeys<T>(ReadOnlySpan<T> projections, Banding banding, Span<ulong> keys)
        where T : INumber<T>
    {
        for (int band = 0; band < banding.Bands; band++)
        {
            ulong signs = 0;
            foreach (T projection in projections.Slice(band * banding.Rows, banding.Rows))
            {
                signs = (signs << 1) | (projection > T.Zero ? 1UL : 0UL);
            }

            keys[band] = RowRandom.Mix(signs ^ RowRandom.Mix((ulong)band + 1));
        }
    }

    /// <summary>Exactly 1 for equal vectors.</summary>
    public static double Cosine(double dot, double squaresA, double squaresB) => Math.Min(1, dot / Math.Sqrt(squaresA * squaresB));
}
