using DistributedMining.Core.Encodings;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>All of a job's points: where they are, how they are made from rows, and what is known of them.</summary>
/// <param name="Runner">Runs passes over the shards.</param>
/// <param name="Space">Makes points of rows.</param>
/// <param name="Profile">Of the points.</param>
/// <param name="Source">Of the same rows, in the source's units.</param>
internal sealed record PointTable(IPassRunner Runner, FeatureSpace Space, FeatureProfile Profile, FeatureProfile Source)
{
    private const double MaxFeatureWeight = 1e12;

    public Distance Distance => Space.Distance;

    public int Dimension => Profile.Means.Length;

    public long Count => Profile.Rows;

    /// <summary>Chooses the features, checks every value and measures them.</summary>
    /// <param name="runner">The rows.</param>
    /// <param name="choice">What the user said.</param>
    /// <param name="encoded">The features with their fitted encoders, unless all are numbers.</param>
    public static async Task<PointTable> OpenAsync(IPassRunner runner, FeatureChoice choice, FeatureSpace? encoded = null)
    {
        if (runner.RowCount == 0)
        {
            throw MiningException.BadInput("There are no rows to work on. Check the source and `Where`.");
        }

        (FeatureSpace space, double[]? columnWeights) =
            Weigh(encoded ?? new FeatureSpace(choice.ChooseNumbers(runner.Schema)), choice, runner.Schema);
        space = space with { WeightColumn = choice.WeightIn(runner.Schema) };
        FeatureProfile source = await FeatureProfile.MeasureAsync(runner, space, choice.Missing);
        WarnOfIds(runner, space, source);
        if (source.Moments.RowsWithGaps > 0)
        {
            RequireValues(space, source);
            space = WithGaps(space, choice.Missing, source.Means);
            source = await FeatureProfile.MeasureAsync(runner, space, MissingValues.Pairwise);
        }

        if (source.Rows < runner.RowCount)
        {
            runner.Warn($"{runner.RowCount - source.Rows} of {runner.RowCount} rows were left out for their missing values.");
        }

        if (!(source.Weight > 0))
        {
            throw MiningException.BadInput(source.Rows == 0
                ? "Every row has a missing value, so `Missing = drop` leaves none. Choose `Missing = mean` or pairwise."
                : $"Every row has the weight 0 in '{choice.Weight}'. Give some rows a positive weight.");
        }

        RequireRange(source);
        Metric metric = space.IsGeodesic ? Metric.Euclidean : choice.Metric;
        space = space with { Distance = space.Distance with { Metric = metric, ColumnWeights = columnWeights }, IsCached = true };
        if (space.Encoders is null ? choice.Standardize : space.Encoders is [TimeEncoder] or [_, _, ..])
        {
            space = space with { Offsets = source.Means, Scales = ScalesOf(space, source.Variances) };
        }

        FeatureProfile profile = space.Transforms ? await FeatureProfile.MeasureAsync(runner, space, MissingValues.Pairwise) : source;
        double typical = choice.Metric == Metric.Manhattan ? profile.Variances.Sum(Math.Sqrt) : Math.Sqrt(2 * profile.Spread);
        return new PointTable(runner, space with { Distance = space.Distance with { Unrelated = typical } }, profile, source);
    }

    /// <summary>Prepared points at hand, such as a sample. Every task over them completes at once.</summary>
    public static PointTable InMemory(Matrix points, double[]? weights, Distance distance, long seed, IWorkspace? workspace)
    {
        Field[] fields = [new("point", ColumnType.Vector, points.Dimension), new("weight", ColumnType.Double)];
        Column[] columns = [new VectorColumn(points.Dimension, points.Values), new DoubleColumn(weights)];
        var runner = new MemoryRunner([new MemoryRows(new Batch(new Schema(fields), columns, points.Count), 0, workspace)], seed);
        var space = new FeatureSpace(fields[..1])
        {
            WeightColumn = weights is null ? null : fields[1].Name,
            Distance = distance,
            IsPrepared = true,
            IsCached = true,
        };
        double[] about = [.. points[0].ToArray().Select(value => double.IsNaN(value) ? 0 : value)];
        FeatureProfile profile = FeatureProfile.Of(runner.ReduceAsync(space, new MomentsPass(about)).Result, about);
        return new PointTable(runner, space, profile, profile);
    }

    /// <summary>The space for rows that are known to have gaps.</summary>
    public static FeatureSpace WithGaps(FeatureSpace space, MissingValues missing, double[] means) => missing switch
    {
        MissingValues.Drop => space with { Dropped = RowExclusion.WithAGap },
        MissingValues.Mean => space with { Fill = means },
        _ => space with { Dropped = RowExclusion.WithNoValue, Distance = space.Distance with { HasGaps = true } },
    };

    public Task<T> ReduceAsync<T>(IPass<T> pass)
        where T : ISummary<T> => Runner.ReduceAsync(Space, pass);

    /// <summary>Fills the gaps of points that are to serve as centres.</summary>
    public Matrix Complete(Matrix points)
    {
        Matrix whole = Distance.HasGaps ? points.Copy() : points;
        for (int point = 0; Distance.HasGaps && point < whole.Count; point++)
        {
            Profile.Complete(whole[point]);
        }

        return whole;
    }

    /// <summary>Prepares starting points that the user gave in the source's units.</summary>
    public Matrix PrepareGiven(IReadOnlyList<IReadOnlyList<double>> given)
    {
        if (Space.IsGeodesic && given.All(row => row.Count == 2))
        {
            given = PlaceEncoder.Encode(Matrix.Of(2, given)).ToRows();
        }

        if (given.FirstOrDefault(row => row.Count != Dimension) is { } odd)
        {
            throw MiningException.BadInput($"The starting centres have {odd.Count} values each, but there are {Dimension} features: "
                + $"{string.Join(", ", Space.Fields.Take(12).Select(field => field.Name))}. Give one value for each feature.");
        }

        Matrix points = Matrix.Of(Dimension, given);
        if (Array.FindIndex(points.Values, value => !(Math.Abs(value) <= Moments.Largest)) is int bad and >= 0)
        {
            throw MiningException.BadInput(
                $"Starting centre {bad / Dimension} has a missing or infinite value. Give a number for each feature.");
        }

        for (int point = 0; point < points.Count; point++)
        {
            Space.Prepare(points[point]);
        }

        return points;
    }

    /// <summary>The deviations that give each number, or among encoded features each column, a variance of 1 in all.</summary>
    private static double[] ScalesOf(FeatureSpace space, double[] variances)
    {
        if (space.Encoders is null)
        {
            return Array.ConvertAll(variances, variance => variance > 0 ? Math.Sqrt(variance) : 1);
        }

        List<double> scales = [];
        foreach (int[] groups in space.Encoders.Select(encoder => encoder.Groups))
        {
            int at = scales.Count;
            double[] totals = Array.ConvertAll(groups, width => variances[at..(at += width)].Sum());

            // Rounding alone moves the sine of a constant hour.
            double noise = groups.Length > 1 ? Tolerances.Tie : 0;
            int varying = totals.Count(total => total > noise);
            scales.AddRange(groups.Zip(totals).SelectMany(group =>
                Enumerable.Repeat(group.Second > noise ? Math.Sqrt(group.Second * varying) : 1, group.First)));
        }

        return [.. scales];
    }

    /// <summary>A weight for each coordinate, or null if all are 1. A column of weight 0 is no feature.</summary>
    private static (FeatureSpace Space, double[]? Weights) Weigh(FeatureSpace space, FeatureChoice choice, Schema schema)
    {
        if (!choice.WeighsColumns)
        {
            return (space, null);
        }

        Field[] fields = space.Encoders is null || choice.Columns is null ? space.Fields : choice.Choose(schema);
        IReadOnlyList<double> weights = choice.ColumnWeights ?? [.. fields.Select(field => field.Weight ?? 1)];
        if (weights.Count != fields.Length || weights.Any(weight => weight is not (>= 0 and <= MaxFeatureWeight))
            || !weights.Any(weight => weight > 0))
        {
            throw MiningException.Usage(
                $"The {fields.Length} feature columns need one weight each, from 0 to 1e12 and not all 0. "
                + "Check `ColumnWeights` or EWEIGHT.");
        }

        Dictionary<Field, double> weightOf = fields.Zip(weights).ToDictionary();
        (FeaturePart Part, double Weight)[] used =
            [.. space.Parts().Select(part => (part, Weight: part.Fields.Average(field => weightOf[field]))).Where(pair => pair.Weight > 0)];
        space = space with
        {
            Fields = [.. used.SelectMany(pair => pair.Part.Fields)],
            Encoders = space.Encoders is null ? null : [.. used.Select(pair => pair.Part.Encoder)],
        };
        return (space, used.All(pair => pair.Weight == 1) ? null
            : [.. used.SelectMany(pair => Enumerable.Repeat(pair.Weight, pair.Part.Encoder.Width))]);
    }

    private static void RequireValues(FeatureSpace space, FeatureProfile profile)
    {
        if (Array.IndexOf(profile.Moments.Min, double.PositiveInfinity) is int empty and >= 0)
        {
            throw MiningException.BadInput($"The feature '{space.ColumnOf(empty)}' has no value in any row. Leave it out with `Exclude`.");
        }
    }

    private static void RequireRange(FeatureProfile profile)
    {
        if (profile.Moments.Max.Zip(profile.Moments.Min, (max, min) => max - min).Max() is > 0 and < 1 / Moments.Largest)
        {
            throw MiningException.BadInput("The rows differ by less than 1e-140, so their distances underflow. Rescale the features.");
        }
    }

    private static void WarnOfIds(IPassRunner runner, FeatureSpace space, FeatureProfile profile)
    {
        foreach (FeaturePart part in space.Parts().Where(part => part.Encoder is NumberEncoder))
        {
            (Field field, int j) = (part.Fields[0], part.Coordinates.Start.Value);
            double rows = profile.Rows, span = profile.Moments.Max[j] - profile.Moments.Min[j] + 1;
            bool countsRows = rows >= IdColumns.MinCountedRows && span == rows
                && (space.WeightColumn is not null || Math.Abs((12 * profile.Variances[j] / ((rows * rows) - 1)) - 1) < Tolerances.Tie);
            if (field.Type == ColumnType.Integer && (countsRows || IdColumns.IsNamedAsId(field.Name)))
            {
                runner.Warn(
                    $"The feature '{field.Name}' looks like an id, which would distort every distance. Leave it out with `Exclude`.");
            }
        }
    }
}
