using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Prepared points, and the position of each in its table.</summary>
internal sealed record QueryPoints(Matrix Points, long[] Rows)
{
    public int Count => Rows.Length;

    public QueryPoints Take(int[] places) => new(Points.Take(places), Array.ConvertAll(places, place => Rows[place]));
}

/// <summary>Makes points of some rows as the searched rows' were made, and checks them.</summary>
/// <param name="Space">That of the searched rows, with the queries' own fields.</param>
/// <param name="Missing">What becomes of a query with a gap.</param>
internal sealed record QueryReader(FeatureSpace Space, MissingValues Missing)
{
    public QueryPoints Read(TaskContext context, Shard shard, int[] picked)
    {
        ShardRows stored = context.Open(shard);
        context.Reserve(32L * picked.Length * Space.Dimension);
        Column[] columns = [.. Space.Fields.Select(field => stored.Column(stored.Schema.Require(field.Name)).Take(picked))];
        var points = new Matrix(Space.Dimension, new DecodedPoints(new FeatureSpace(Space.Fields), columns, null, null).ToArray());
        var kept = new List<int>(picked.Length);
        for (int i = 0; i < picked.Length; i++)
        {
            if (IsPlain(points[i]) || Admits(points[i], stored.RowNumber(picked[i])))
            {
                Space.Prepare(points[i]);
                kept.Add(i);
            }
        }

        var all = new QueryPoints(points, Array.ConvertAll(picked, row => shard.FirstRow + row));
        return kept.Count == picked.Length ? all : all.Take([.. kept]);
    }

    private static bool IsPlain(ReadOnlySpan<double> values)
    {
        bool plain = true;
        foreach (double value in values)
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
                throw MiningException.BadInput($"The feature '{Space.Names()[j]}' is beyond 1e140 in row {row} of the queries, "
                    + "so distances overflow. Rescale the column, or leave the row out.");
            }

            if (double.IsNaN(values[j]) && Missing == MissingValues.Error)
            {
                throw MiningException.BadInput($"The feature '{Space.Names()[j]}' is missing (NULL or NaN) in row {row} of the queries. "
                    + "Choose `Missing = drop` or mean, or leave the column out with `Exclude`.");
            }
        }

        return !Space.Drops(values);
    }
}

/// <summary>Reads the rows whose random number is at least <paramref name="From"/> and under <paramref name="To"/>.</summary>
internal sealed record DrawQueriesTask(QueryReader Reader, long Seed, double From, double To) : IShardTask<Shard, QueryPoints>
{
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

        return Reader.Read(context, shard, [.. picked]);
    }
}
