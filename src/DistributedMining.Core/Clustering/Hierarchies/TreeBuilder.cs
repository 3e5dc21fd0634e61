using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>Chooses how a linkage is computed.</summary>
internal static class TreeBuilder
{
    // Linkages divide by weights, so none may be 0.
    private const double MinWeightShare = 1e-15;

    /// <summary>Whether only a matrix of all the distances can give the tree.</summary>
    public static bool NeedsMatrix(Linkage linkage, Distance distance) =>
        linkage != Linkage.Single && (distance.HasGaps || (linkage == Linkage.Divisive && distance.Metric == Metric.Manhattan));

    public static long BytesFor(int count, int dimension, Linkage linkage, Distance distance) => (count * ((32L * dimension) + 240))
        + (NeedsMatrix(linkage, distance) ? PairMatrix.BytesFor(count)
            : linkage is Linkage.Average or Linkage.Complete
            ? PairMatrix.BytesFor(
                Math.Min(count, MemberSpace.MatrixClusters)) + (8L * count * ((2 * dimension) + MemberSpace.MaxRemembered))
            : 0);

    public static Dendrogram FromPoints(Matrix points, double[] weights, Distance distance, Linkage linkage, IWorkspace workspace)
    {
        CancellationToken cancellation = workspace.Cancellation;
        if (NeedsMatrix(linkage, distance))
        {
            var matrix = PairMatrix.Of(points, distance, cancellation);
            if (distance.IsAngular && linkage is Linkage.Ward or Linkage.Centroid)
            {
                // These two take the chord between unit vectors, as they do when there are no gaps.
                matrix.Transform(gap => Math.Sqrt(2 * gap));
            }

            return FromMatrix(matrix, weights, linkage, cancellation);
        }

        weights = Positive(weights);
        List<Join> joins = linkage switch
        {
            Linkage.Single => SpanningTree.Build(points, distance, cancellation),
            Linkage.Divisive => new TwoMeansDivision(points, weights, cancellation).Build(points.Count),
            Linkage.Average or Linkage.Complete =>
                MemberSpace.Build(points, weights, distance, linkage, MemberSpace.MatrixClusters, cancellation),
            Linkage.Ward => ReciprocalRounds.Ward(Centered(points), weights, workspace.RunParts, cancellation),
            _ => Agglomeration.Run(new CentroidSpace(Centered(points), weights, isWard: false), 1, cancellation),
        };
        return new Dendrogram(joins, mayFall: linkage == Linkage.Centroid);
    }

    /// <summary>Overwrites the matrix.</summary>
    public static Dendrogram FromMatrix(PairMatrix matrix, double[] weights, Linkage linkage, CancellationToken cancellation)
    {
        weights = Positive(weights);
        for (int a = 0; a < matrix.Count && linkage == Linkage.Ward; a++)
        {
            for (int b = 0; b < a; b++)
            {
                matrix[a, b] *= Math.Sqrt(2 * weights[a] * weights[b] / (weights[a] + weights[b]));
            }
        }

        List<Join> joins = linkage == Linkage.Divisive
            ? new SplinterDivision(matrix, weights, cancellation).Build(matrix.Count)
            : Agglomeration.Run(new MatrixSpace(matrix, weights, linkage), 1, cancellation);
        return new Dendrogram(joins, mayFall: linkage == Linkage.Centroid);
    }

    /// <summary>A weightless row still needs a place in the tree.</summary>
    private static double[] Positive(double[] weights)
    {
        double floor = MinWeightShare * weights.Max();
        return Array.ConvertAll(weights, weight => weight > 0 ? weight : floor);
    }

    /// <summary>Means of points far from the origin would lose the digits in which they differ.</summary>
    private static Matrix Centered(Matrix points)
    {
        Matrix centered = points.Copy();
        double[] medians = [.. Enumerable.Range(0, points.Dimension).Select(j =>
            new[] { points[0][j], points[points.Count / 2][j], points[points.Count - 1][j] }.Order().ElementAt(1))];
        for (int point = 0; point < points.Count; point++)
        {
            VectorMath.AddScaled(centered[point], medians, -1);
        }

        return centered;
    }
}
