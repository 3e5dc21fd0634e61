using System.Runtime.CompilerServices;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>A shard's rows as points, for one task. A vector column that needs no change is read where it lies.</summary>
internal sealed class PointShard
{
    private const string CacheName = "points";
    private readonly Decoded decoded;

    private PointShard(IRowSource rows, FeatureSpace space)
    {
        (Rows, Space) = (rows, space);
        Decoded? known = space.IsCached ? rows.Take<Decoded>(CacheName) : null;
        rows.Reserve(
            known?.Bytes ?? (rows.RowCount * ((space.Dropped == RowExclusion.None ? 0L : 8) + (space.WeightColumn is null ? 0 : 8))));
        decoded = known ?? Select();
        if (space is { Encoders: null, Fields: [var sole], Fill: null, Transforms: false } && decoded.Positions is null
            && rows.Column(rows.Schema.Require(sole.Name)) is VectorColumn { HasNulls: false } vectors)
        {
            Points = vectors.IsDouble
                ? PointSet.Of(vectors.Doubles, vectors.Dimension, decoded.Weights)
                : PointSet.Of(vectors.Float32s, vectors.Dimension, decoded.Weights);
            return;
        }

        if (decoded.Values is not null)
        {
            Points = PointSet.Of(decoded.Values, space.Dimension, decoded.Weights);
            return;
        }

        var lazy = new DecodedPoints(space, rows, decoded.Positions, decoded.Weights);
        long cells = (long)lazy.Count * lazy.Dimension;
        if (space.IsCached && cells < Array.MaxLength && rows.TryReserve(cells * sizeof(double)))
        {
            decoded = decoded with { Values = lazy.ToArray() };
        }

        Points = decoded.Values is null ? lazy : PointSet.Of(decoded.Values, lazy.Dimension, decoded.Weights);
    }

    public IRowSource Rows { get; }

    public FeatureSpace Space { get; }

    public PointSet Points { get; }

    public static T Run<T>(IRowSource rows, FeatureSpace space, Func<PointShard, T> action)
    {
        rows.Cancellation.ThrowIfCancellationRequested();
        var shard = new PointShard(rows, space);
        T result = action(shard);
        if (space.IsCached && shard.decoded.Bytes > 0)
        {
            rows.Keep(CacheName, shard.decoded, shard.decoded.Bytes);
        }

        return result;
    }

    /// <summary>The point's row within the shard.</summary>
    [MethodImpl(Lanes.Inline)]
    public int Position(int point) => decoded.Positions?[point] ?? point;

    [MethodImpl(Lanes.Inline)]
    public long RowNumber(int point) => Rows.RowNumber(Position(point));

    /// <summary>A column with a value for each point, spread over the shard's rows with NULL for those dropped.</summary>
    public Column Spread(Column values)
    {
        if (decoded.Positions is not { } positions)
        {
            return values;
        }

        int[] points = new int[Rows.RowCount];
        Array.Fill(points, -1);
        for (int point = 0; point < positions.Length; point++)
        {
            points[positions[point]] = point;
        }

        return values.Take(points);
    }

    [MethodImpl(Lanes.Hot)]
    private Decoded Select()
    {
        int[]? positions = null;
        if (Space.Dropped != RowExclusion.None)
        {
            var raw = new DecodedPoints(Space.Plain, Rows);
            var kept = new List<int>(raw.Count);
            for (int row = 0; row < raw.Count; row++)
            {
                if (!Space.Drops(raw.Read(row)))
                {
                    kept.Add(row);
                }
            }

            positions = kept.Count < raw.Count ? [.. kept] : null;
        }

        if (Space.WeightColumn is null)
        {
            return new Decoded(positions, null, null);
        }

        double[] weights = new double[Rows.RowCount];
        DecodedPoints.ReadColumn(Rows.Column(Rows.Schema.Require(Space.WeightColumn)), 0, weights);
        return new Decoded(positions, positions is null ? weights : Array.ConvertAll(positions, row => weights[row]), null);
    }

    private sealed record Decoded(int[]? Positions, double[]? Weights, double[]? Values)
    {
        public long Bytes => (4L * (Positions?.Length ?? 0)) + (8L * (Weights?.Length ?? 0)) + (8L * (Values?.Length ?? 0));
    }
}
