using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Scores;

/// <summary>The silhouette (Rousseeuw, 1987) of a sample. Points of no cluster take no part.</summary>
internal sealed record Silhouette(PointSample Sample, int[] Labels, Distance Distance, bool IsWhole) : IWork<SilhouetteScore?>
{
    // In coordinates compared, for the distances between all pairs of a sample.
    private const double MaxSampleWork = 2e9;

    private const int MinRowsPerCluster = 4;

    /// <summary>How many rows to draw: all of a small table, and none if the clusters are too many to be seen in a sample.</summary>
    public static int SampleSize(long rows, int dimension, int clusters)
    {
        int affordable = (int)Math.Clamp(Math.Sqrt(MaxSampleWork / (dimension + 8)), 1000, 8000);
        int size = rows <= affordable ? affordable : Math.Min(affordable, Math.Max(2000, 8 * clusters));
        return clusters < 2 || (rows > size && clusters > size / MinRowsPerCluster) ? 0 : size;
    }

    /// <summary>The score of points in order of their clusters, given each one's distances to all.</summary>
    [MethodImpl(Lanes.Hot)]
    public static SilhouetteScore? Measure(int[] labels, double[] weights, bool isWhole, Action<int, double[]> measure)
    {
        int[] starts = [.. Enumerable.Range(0, labels.Length).Where(i => i == 0 || labels[i] != labels[i - 1]), labels.Length];
        double[] sizes = [.. starts.Zip(starts.Skip(1), (start, end) => weights[start..end].Sum())];
        if (sizes.Length < 2)
        {
            return null;
        }

        double[] distances = new double[Lanes.RoundUp(labels.Length, PointColumns.Tile)], scores = new double[labels.Length];
        for (int i = 0; i < labels.Length; i++)
        {
            measure(i, distances);
            distances[i] = 0;
            double own = double.NaN, next = double.PositiveInfinity;
            for (int cluster = 0; cluster < sizes.Length; cluster++)
            {
                int start = starts[cluster], count = starts[cluster + 1] - start;
                double sum = VectorMath.Dot(weights.AsSpan(start, count), distances.AsSpan(start, count));
                if (labels[start] != labels[i])
                {
                    next = Math.Min(next, sum / sizes[cluster]);
                }
                else
                {
                    // A heavy row has copies of itself for company; a sampled one stands for rows elsewhere.
                    own = sum / (sizes[cluster] - (isWhole ? Math.Min(1, weights[i]) : weights[i]));
                }
            }

            scores[i] = Math.Max(own, next) > 0 ? (next - own) / Math.Max(own, next) : 0;
        }

        double total = weights.Sum(), mean = VectorMath.Dot(weights, scores) / total;
        double error = isWhole ? 0 : Math.Sqrt(scores.Zip(weights, (score, weight) => Math.Pow(weight * (score - mean) / total, 2)).Sum());
        return new SilhouetteScore(mean, error, labels.Length);
    }

    public static int[] ByCluster(int[] labels) =>
        [.. Enumerable.Range(0, labels.Length).Where(i => labels[i] >= 0).OrderBy(i => labels[i])];

    public SilhouetteScore? Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
    {
        workspace.Reserve(2 * Sample.Bytes);
        int[] order = ByCluster(Labels);
        PointSample sorted = Sample.Take(order);
        var columns = new PointColumns(sorted.Points, Distance);
        return Measure(
            Array.ConvertAll(order, i => Labels[i]), sorted.Weights, IsWhole, (i, to) => columns.Distances(sorted.Points[i], to));
    }
}
