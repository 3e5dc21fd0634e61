using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>A tree from a square table of distances or similarities. Either triangle may be blank, and the diagonal is ignored.</summary>
internal sealed record MatrixTree(HierarchyPlan Plan, FeatureSpace Space, MatrixKind Kind) : IWork<TreeFit>
{
    // A matrix in a file was often written with six digits.
    private const double RelativeAsymmetry = 1e-5, AbsoluteAsymmetry = 1e-9, MinDistance = -1e-6;

    private const int MaxSilhouetteRows = 8000;

    public static async Task<MatrixTree> OpenAsync(IPassRunner runner, FeatureChoice choice, HierarchyPlan plan, MatrixKind kind)
    {
        var space = new FeatureSpace(choice.ChooseNumbers(runner.Schema)) { WeightColumn = choice.WeightIn(runner.Schema) };
        if (space.Dimension != runner.RowCount)
        {
            throw MiningException.BadInput(
                $"A matrix must be square, and this one has {runner.RowCount} rows and {space.Dimension} numeric "
                + "columns. Name a column of ids with `Id`, and say `Header = false` if the first line holds numbers.");
        }

        if (runner.RowCount > HierarchyPlan.MaxMatrixRows)
        {
            throw MiningException.Limit($"A matrix may have at most {HierarchyPlan.MaxMatrixRows} rows. Cluster the features instead.");
        }

        FeatureProfile profile = await FeatureProfile.MeasureAsync(runner, space, MissingValues.Pairwise);
        return plan.Clusters > profile.Rows || !(profile.Weight > 0)
            ? throw MiningException.BadInput($"The matrix has {profile.Rows} rows, which is fewer than `K`, or their weights are all 0.")
            : new MatrixTree(plan, space, kind);
    }

    public TreeFit Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
    {
        int count = Space.Dimension;
        workspace.Reserve(PairMatrix.BytesFor(count) * (Plan.KeepsValues ? 3 : 1));
        var matrix = new PairMatrix(count);
        (long[] rows, double[] weights) = (new long[count], new double[count]);
        double? top = Read(shards, matrix, rows, weights);
        Dendrogram tree = TreeBuilder.FromMatrix(matrix, weights, Plan.Linkage, workspace.Cancellation);
        tree.Leaves = Plan.Describe(shards, Space, rows, weights) with { Similarity = top };
        (int[] labels, int clusters) = Plan.Cut(tree);

        // The joins have overwritten the distances.
        Read(shards, matrix, rows, weights);
        int[] order = [.. Silhouette.ByCluster(labels).Where(leaf => weights[leaf] > 0 && leaf % (1 + (count / MaxSilhouetteRows)) == 0)];
        SilhouetteScore? silhouette = Silhouette.Measure(
            Array.ConvertAll(order, leaf => labels[leaf]),
            Array.ConvertAll(order, leaf => weights[leaf]),
            count < MaxSilhouetteRows,
            (i, distances) =>
            {
                for (int j = 0; j < order.Length; j++)
                {
                    distances[j] = i == j ? 0 : matrix[order[i], order[j]];
                }
            });
        return new TreeFit(tree, new ListedRule(rows, labels, clusters), null, silhouette);
    }

    /// <summary>
    /// Fills the matrix with distances. For similarities, returns what they were subtracted from: 1, or the largest if greater.
    /// </summary>
    private double? Read(IEnumerable<IRowSource> shards, PairMatrix matrix, long[] rows, double[] weights)
    {
        int next = 0;
        double top = 1;
        foreach (IRowSource source in shards)
        {
            next += PointShard.Run(source, Space, shard =>
            {
                for (int point = 0; point < shard.Points.Count; point++)
                {
                    (rows[next + point], weights[next + point]) = (shard.RowNumber(point), shard.Points.Weight(point));
                    top = Math.Max(top, ReadRow(matrix, next + point, shard.Points.Read(point)));
                }

                return shard.Points.Count;
            });
        }

        if (Kind == MatrixKind.Distance)
        {
            return null;
        }

        matrix.Transform(similarity => top - similarity);
        return top;
    }

    /// <summary>Stores the row's later half, checks its earlier half against the rows before, and returns the largest of those.</summary>
    private double ReadRow(PairMatrix matrix, int row, ReadOnlySpan<double> values)
    {
        double largest = 0;
        for (int column = row + 1; column < values.Length; column++)
        {
            matrix[row, column] = values[column];
        }

        for (int column = 0; column < row; column++)
        {
            double below = values[column], above = matrix[row, column], value = double.IsNaN(above) ? below : above;
            string? problem = double.IsNaN(value) ? "has no value on either side of the diagonal. Fill it in"
                : Math.Abs(above - below) > (RelativeAsymmetry * Math.Abs(above)) + AbsoluteAsymmetry
                    ? "differs on the two sides of the diagonal. Make it symmetric"
                : Kind == MatrixKind.Distance && value < MinDistance
                    ? "has a negative distance. For similarities, say `Matrix = similarity`"
                : null;
            if (problem is not null)
            {
                throw MiningException.BadInput($"For rows {column} and {row}, the matrix {problem}.");
            }

            matrix[row, column] = Kind == MatrixKind.Distance ? Math.Max(0, value) : value;
            largest = Math.Max(largest, value);
        }

        return largest;
    }
}
