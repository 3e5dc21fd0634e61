using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>The modified Gram-Schmidt process. Unlike a library's QR, it gives the same bits at every vector width.</summary>
internal static class GramSchmidt
{
    /// <summary>Makes the rows orthonormal, in order. A row that the earlier ones span becomes zero.</summary>
    /// <param name="rows">Changed in place.</param>
    /// <param name="twice">
    /// Whether to remove the earlier directions a second time. One pass leaves a row that is almost spanned far from orthogonal.
    /// </param>
    [MethodImpl(Lanes.Hot)]
    public static void Orthonormalize(Matrix rows, bool twice)
    {
        // What is left of a row is rounding noise below 1e-8 of its length after one pass, and below 1e-14 after two. These are squares.
        double noiseShare = twice ? 1e-28 : 1e-16;
        for (int row = 0; row < rows.Count; row++)
        {
            double squaredLength = VectorMath.Dot(rows[row], rows[row]);
            for (int pass = 0; pass < (twice ? 2 : 1); pass++)
            {
                for (int earlier = 0; earlier < row; earlier++)
                {
                    VectorMath.AddScaled(rows[row], rows[earlier], -VectorMath.Dot(rows[row], rows[earlier]));
                }
            }

            Normalize(rows[row], noiseShare * squaredLength);
        }
    }

    /// <summary>Scales a vector to length 1, or to zero unless its squared length exceeds <paramref name="squaredNoise"/>.</summary>
    public static void Normalize(Span<double> values, double squaredNoise = 0)
    {
        double squares = VectorMath.Dot(values, values), scale = squares > squaredNoise ? 1 / Math.Sqrt(squares) : 0;
        foreach (ref double value in values)
        {
            value *= scale;
        }
    }
}
