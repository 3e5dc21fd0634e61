using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>Gives prepared points fewer coordinates. Threads may share it.</summary>
/// <param name="Points">PCA's axes, or the points that UMAP laid out.</param>
/// <param name="Center">For PCA, the mean.</param>
/// <param name="Places">For UMAP, where it put each point.</param>
/// <param name="Neighbors">For UMAP, among how many of them a new point is put.</param>
[Stored("Reducer")]
internal sealed record Reducer(
    [Stored("Points")] Matrix Points,
    [Stored("Center")] double[]? Center,
    [Stored("Places")] Matrix? Places = null,
    [Stored("Neighbors")] int Neighbors = 0)
{
    private const int QueriesAtOnce = 1024;

    public int Dimensions => Places?.Dimension ?? Points.Count;

    public static Field[] FieldsFor(int dimensions) =>
        [.. Enumerable.Range(0, dimensions).Select(axis => new Field(FormattableString.Invariant($"_x{axis}"), ColumnType.Double))];

    public static Column[] ColumnsOf(Matrix places) => [.. places.Transpose().ToRows().Select(axis => new DoubleColumn(axis))];

    public long BytesFor(int points) =>
        (32L * points * Dimensions) + (Places is null ? 0 : ExactSearch.BytesFor(QueriesAtOnce, Points.Dimension, Neighbors));

    [MethodImpl(Lanes.Hot)]
    public Matrix Apply(PointSet points, FeatureSpace space, CancellationToken cancellation)
    {
        (var reduced, double[] centred) = (new Matrix(points.Count, Dimensions), new double[points.Dimension]);
        for (int start = 0, step = Center is null ? QueriesAtOnce : points.BlockRows; start < points.Count; start += step)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(step, points.Count - start);
            ReadOnlySpan<double> block = points.Read(start, count);
            NeighborLists? lists = Center is not null ? null : ExactSearch.Run(
                SearchMetric.Of(space.Distance), [SearchedPoints.Of(Points)], new Matrix(points.Dimension, block.ToArray()), Neighbors,
                cancellation);
            for (int i = 0; i < count; i++)
            {
                if (lists is null)
                {
                    block.Slice(i * centred.Length, centred.Length).CopyTo(centred);
                    Pca.Project(Center!, Points, centred, reduced[start + i]);
                }
                else
                {
                    Interpolate(lists[i], reduced[start + i]);
                }
            }
        }

        return reduced;
    }

    /// <summary>The mean of the neighbours' places by their memberships. A point of the fit gets its own place.</summary>
    private void Interpolate(ReadOnlySpan<Neighbor> neighbors, Span<double> place)
    {
        neighbors = neighbors[0].Distance == 0 ? neighbors[..1] : neighbors;
        float[] weights = new float[neighbors.Length];
        FuzzyGraph.Memberships(neighbors, weights);
        double total = weights.Sum(weight => (double)weight);
        for (int i = 0; i < weights.Length; i++)
        {
            VectorMath.AddScaled(place, Places![(int)neighbors[i].Row], weights[i] / total);
        }
    }
}

/// <summary>Reduces rows that nobody has checked yet.</summary>
internal sealed record ReducingPredictor(ModelFeatures Features, Reducer Reducer) : IPredictor
{
    public Field[] Added => Reducer.FieldsFor(Reducer.Dimensions);

    public Column[] Predict(IRowSource rows) => PointShard.Run<Column[]>(rows, Features.SpaceFor(rows), shard =>
    {
        rows.Reserve(Reducer.BytesFor(rows.RowCount));
        return shard.Points.Count == 0
            ? [.. Added.Select(field => Column.AllNull(field, rows.RowCount))]
            : [.. Reducer.ColumnsOf(Reducer.Apply(shard.Points, shard.Space, rows.Cancellation)).Select(shard.Spread)];
    });
}

/// <summary>Every point's reduced coordinates, with its row.</summary>
internal sealed record ReducePass(Reducer Reducer) : IPass<SampleParts>
{
    public SampleParts Run(PointShard shard)
    {
        shard.Rows.Reserve(shard.Points.Count * (16 + (8L * Reducer.Dimensions)));
        return SampleParts.Of(new PointSample(
            Reducer.Apply(shard.Points, shard.Space, shard.Rows.Cancellation), [],
            [.. Enumerable.Range(0, shard.Points.Count).Select(shard.RowNumber)]));
    }
}
