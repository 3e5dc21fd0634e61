using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>
/// The online k-means of Barbakh and Fyfe (2008), in which every point pulls on every centre, so that few are left stranded.
/// </summary>
internal static class InverseWeightedKMeans
{
    // Steps shrink as n to this power. Between -1 and -0.5 they meet the conditions of Robbins and Monro.
    private const double StepExponent = -0.55;

    /// <summary>Starts from the first distinct points, and so gives fewer than k centres only if there are no more of those.</summary>
    [MethodImpl(Lanes.Hot)]
    public static Matrix Run(Matrix points, int k)
    {
        var centers = new Matrix(k, points.Dimension);
        double[] distances = new double[k];
        int found = 0;
        for (int n = 0; n < points.Count; n++)
        {
            ReadOnlySpan<double> point = points[n];
            int nearest = 0;
            for (int c = 0; c < found; c++)
            {
                distances[c] = Math.Sqrt(VectorMath.SquaredDistance(point, centers[c]));
                nearest = distances[c] < distances[nearest] ? c : nearest;
            }

            // A point that is a centre already moves nothing.
            if (found > 0 && distances[nearest] == 0)
            {
                continue;
            }

            if (found < k)
            {
                point.CopyTo(centers[found++]);
                continue;
            }

            double step = Math.Pow(n + 2, StepExponent), least = distances[nearest], pull = 1;
            foreach (double distance in distances)
            {
                pull += distance / least;
            }

            for (int c = 0; c < k; c++)
            {
                // Without the cap, as published, a centre overshoots its point.
                double share = Math.Min(1, step * (c == nearest ? pull : least / distances[c]));
                Span<double> center = centers[c];
                for (int j = 0; j < center.Length; j++)
                {
                    center[j] += share * (point[j] - center[j]);
                }
            }
        }

        return centers.Take([.. Enumerable.Range(0, found)]);
    }
}
