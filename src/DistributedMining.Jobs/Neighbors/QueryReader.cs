using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Prepared points, and the position of each in its table.</summary>
internal sealed record QueryPoints(Matrix Points, long[] Rows)
{
    public int Count => Rows.Length;

    /// <summary>If set, <see cref="Points"/> is empty, and each task reads the queries that it needs.</summary>
    public UnreadQueries? Unread { get; init; }

    /// <summary>Set where the queries are compared by their words.</summary>
    public TermVectors? Terms { get; init; }

    public QueryPoints Take(int[] places) =>
        new(Points.Take(places), Array.ConvertAll(places, place => Rows[place])) { Terms = Terms?.Take(places) };
}

/// <summary>Consecutive rows of a shard, all of which have a point.</summary>
internal sealed record UnreadQueries(QueryReader Reader, RowStretch Rows);

/// <summary>Makes points of some rows as the searched rows' were made, and checks them.</summary>
/// <param name="Space">That of the searched rows, with the queries' own fields.</param>
/// <param name="Missing">What becomes of a query with a gap.</param>
internal sealed record QueryReader(FeatureSpace Space, MissingValues Missing)
{
    public QueryPoints Read(TaskContext context, Shard shard, int[] picked)
    {
        ShardRows stored = context.Open(shard);
        context.Reserve(24L * picked.Length * Space.Dimension);
        var points = new Matrix(Space.Dimension, new DecodedPoints(Space.Plain, stored, picked).ToArray());
        QueryPoints queries = Prepare(points, Array.ConvertAll(picked, row => shard.FirstRow + row), i => stored.RowNumber(picked[i]));
        return Space.IsSparse ? queries with { Terms = Space.TermsOf(stored).Take(picked) } : queries;
    }

    /// <param name="points">The queries' values, which become their points.</param>
    /// <param name="positions">Of each in its table.</param>
    /// <param name="numberOf">Gives the number by which the user knows one.</param>
    public QueryPoints Prepare(Matrix points, long[] positions, Func<int, long> numberOf)
    {
        var kept = new List<int>(positions.Length);
        for (int i = 0; i < positions.Length; i++)
        {
            if (IsPlain(points[i]) || Admits(points[i], numberOf(i)))
            {
                Space.Prepare(points[i]);
                kept.Add(i);
            }
        }

        var all = new QueryPoints(points, positions);
        return kept.Count == positions.Length ? all : all.Take([.. kept]);
    }

    [MethodImpl(Lanes.Hot)]
    private static bool IsPlain(ReadOnlySpan<double> values)
    {
        bool plain = true;
        foreach (Vector<double> some in MemoryMarshal.Cast<double, Vector<double>>(values))
        {
            plain &= Vector.LessThanOrEqualAll(Vector.Abs(some), new Vector<double>(Moments.Largest));
        }

        foreach (double value in values[^(values.Length % Vector<double>.Count)..])
        {
            plain &= Math.Abs(value) <= Moments.Largest;
        }

        return plain;
    }

    private bool Admits(ReadOnlySpan<double> values, long row)
    {
        for (int j = 0; j < values.Length; j++)
        {
            if (Math.Abs(values[j]) > Moments.Largest)
            {
                throw MiningException.BadInput($"The feature '{Space.ColumnOf(j)}' is beyond 1e140 in row {row} of the queries, "
                    + "so distances overflow. Rescale the column, or leave the row out.");
            }

            if (double.IsNaN(values[j]) && Missing == MissingValues.Error)
            {
                throw MiningException.BadInput($"The feature '{Space.ColumnOf(j)}' is missing (NULL or NaN) in row {row} of the queries. "
                    + "Choose `Missing = drop` or mean, or leave the column out with `Exclude`.");
            }
        }

        return !Space.Drops(values);
    }
}

/// <summary>Reads the rows whose random number is at least <paramref name="From"/> and under <paramref name="To"/>.</summary>
internal sealed record DrawQueriesTask(QueryReader Reader, long Seed, double From, double To) : IShardTask<Shard, QueryPoints>
{
    /// <summary>If set, the points are given in this space.</summary>
    public ReducedSpace? Reduced { get; init; }

    public async Task<QueryPoints> RunAsync(StageContext job, Shard[] shards)
    {
        QueryPoints[] parts = await job.MapUnencodedIfAloneAsync(this, shards);
        List<double> values = new(parts.Sum(part => part.Points.Values.Length));
        Array.ForEach(parts, part => values.AddRange(part.Points.Values));
        return new QueryPoints(
            new Matrix(Reduced?.Dimension ?? Reader.Space.Dimension, [.. values]), [.. parts.SelectMany(part => part.Rows)]);
    }
    public QueryPoints Run(Shard shard, TaskContext context)
    {
        var random = new RowRandom(Seed, "index samples");
        List<int> picked = [];
        for (int row = 0; row < shard.Rows; row++)
        {
            if (random.Uniform(shard.FirstRow + row) is var drawn && drawn >= From && drawn < To)
            {
                picked.Add(row);
            }
        }

        QueryPoints read = Reader.Read(context, shard, [.. picked]);
        return Reduced is null ? read : read with { Points = Reduced.Project(read.Points, areQueries: false) };
    }
}
