using System.Diagnostics;
using DistributedMining.Jobs.Queries;
using DistributedMining.Jobs.Sampling;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>Chooses how a query is estimated, if it is.</summary>
internal sealed class Estimator(EstimateContext context)
{
    // The error that the groups under a window start with, if the goal is an amount.
    private const double FirstInnerError = 0.05;
    private const int MaxInnerGoals = 3;

    // Of computing a few rows once more, as QueryWork counts it.
    private const double ReplicateWork = 1e5, SlightWork = 2e6;

    private readonly long started = Stopwatch.GetTimestamp();

    public bool UsesTotals { get; private set; }

    /// <summary>Set if the way in which a sample was drawn had to be assumed.</summary>
    public string? Assumption { get; private set; }

    /// <summary>If the answer is exact, why that is, and what would change it.</summary>
    public string? WhyExact => context.Refusal is var (reason, remedy) ? $"The answer is exact, because {reason}. {remedy}" : null;

    private QueryOptions Options => context.Options;

    /// <summary>Null if the query is to be answered exactly.</summary>
    public async Task<EstimatedAnswer?> RunAsync(Plan plan)
    {
        EstimatedAnswer? answer = await TryAsync(plan);
        if (answer is null && Options.Population)
        {
            throw MiningException.Usage($"The population can't be estimated, because {context.Refusal?.Reason}. {context.Refusal?.Remedy}");
        }

        if (answer is null && !UsesTotals && (Options.SampleRows is not null || Options.Time < Stopwatch.GetElapsedTime(started)))
        {
            context.Job.Warn(WhyExact!);
        }

        if (answer is { Answer.IsExact: true })
        {
            Decline("stored totals or a few rows gave each value", "Sums over larger groups are estimated.");
        }

        return answer;
    }

    private EstimatedAnswer? Decline(string reason, string remedy) => context.Decline<EstimatedAnswer>(reason, remedy);

    private EstimatedAnswer? DeclineSmallGroups() =>
        Decline("its groups have too few rows for the error asked", "A larger `Error` or `Within` needs fewer rows.");

    private async Task<EstimatedAnswer?> TryAsync(Plan plan)
    {
        try
        {
            StoredTable? sample = !Options.Population ? null : Options.Tables.Values.Select(dataset => dataset.Table)
                .Where(table => Plans.Reads(plan, table)
                    && (context.RowGroups is not null || DrawRecord.WeightColumnOf(table.Schema) is not null))
                .MaxBy(table => table.RowCount);
            var query = GroupedQuery.Of(new Planner(sizes: null, sample).Optimize(plan));
            DerivedQuery? derived = null;
            if (query.Groups is not AggregatePlan direct || FactTable.Of(direct.Input) is null)
            {
                derived = context.HasGoal ? DerivedQuery.Of(query) : null;
                query = derived is null ? query : GroupedQuery.Of(derived.Inner);
            }

            return query.Groups is not AggregatePlan groups || FactTable.Of(groups.Input) is not { } fact
                ? Decline(
                    "only an aggregation over a table and its joins can be estimated", "Select counts, sums, means or quantiles of one.")
                : Options.Population && fact.Table != sample ? Decline(
                    $"'{fact.Scan.Name}' has no numeric column {DrawRecord.WeightName}", "Query a table that a sample job has drawn.")
                : await EstimateAsync(plan, query, new SampleJoins(context, groups, fact), derived);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt
            && error.Message.Contains(Storage.StoreLayout.SampleFolder(""), StringComparison.Ordinal))
        {
            context.Run.Synopses.WarnOfDamage();
            return Decline("its synopsis is damaged", "A synopsis job builds it anew.");
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadSql && !Options.Population)
        {
            // An estimate, or the end of an interval, may lie where a function is undefined. A real mistake comes up again.
            return Decline("an expression fails on the sample's values", "Select the aggregates themselves.");
        }
    }

    private async Task<EstimatedAnswer?> EstimateAsync(Plan whole, GroupedQuery query, SampleJoins joins, DerivedQuery? derived)
    {
        if (joins.Fact.Joins.Any(join => join.OnlyTests || joins.Large.Contains(join)) && !context.HasGoal)
        {
            return Decline("it has a subquery, or joins two large tables", "With `Error` such a query is estimated too.");
        }

        // The ranges of the rows that were not read are unknown, and so are the groups.
        if (context.RowGroups is not null && (query.Aggregation.Keys is not [] || query.Aggregation.Aggregates.Any(TermRanges.Branches)))
        {
            return Decline("it has groups, or a term with branches", "Load the file.");
        }

        if (joins is { Large: [], AreCostly: true } && !await MayPayAsync(whole, query.Aggregation, joins))
        {
            return DeclineSmallGroups();
        }

        Relation? input = joins.Large is [] ? await joins.WholeAsync() : null;
        if (joins.Large is [] ? input is null : !joins.CanCutDown)
        {
            return Decline("it joins many rows that are not those of one table, or without a key", "Store them with CREATE TABLE first.");
        }

        (Expr[] keys, Expr[] aggregates) = (query.Aggregation.Keys, query.Aggregation.Aggregates);
        if (input is not null && Options is { SampleRows: null, Population: false }
            && await context.Run.Aggregations.FindAnswerAsync(input, keys, aggregates) is { } totals)
        {
            UsesTotals = true;
            context.Notes.Add(
                $"The synopsis's totals for {totals.Stratum.NameIn(input.Table!.Schema)} give the exact answer; no rows are needed.");
            return null;
        }

        var sketches = new DistinctSketches(context);
        if (input is not null && derived is null && sketches.ColumnsOf(query.Aggregation) is [_, ..])
        {
            return await sketches.RunAsync(query, input);
        }

        var choice = new SampleChoice(context, query, joins);
        EstimatePlan? plan = await choice.PlanAsync(input is not null && SampleJoins.FindsOnePartner(input) ? input : null);
        (UsesTotals, Assumption) = (choice.UsesTotals, choice.Population?.Assumption);
        Func<GroupRefiner, Task<EstimatedAnswer?>>? answer = plan is null ? null
            : derived is null ? refiner => AnswerAsync(refiner, context.Goal)
            : Deriving(derived, plan);
        if (answer is not null && joins.Large is not [] && !await MayPayAsync(whole, query.Aggregation, joins))
        {
            return DeclineSmallGroups();
        }

        return answer is null ? null
            : choice.Population is { } population ? await answer(await choice.RefinerAsync(population))
            : await FromSamplesAsync(choice, joins, input, answer);
    }

    /// <summary>
    /// A pilot with costly joins takes much of the exact answer's time, so the planner's expectations are asked first. They are
    /// held against the rows that a typical sum needs; one under a CASE needs more.
    /// </summary>
    private async Task<bool> MayPayAsync(Plan whole, AggregatePlan aggregation, SampleJoins joins)
    {
        const double MaxShare = 0.08, RelativeVariance = 1.5, ForBranches = 4;
        if (Options is not { Within: null, Time: null, SampleRows: null, Population: false })
        {
            return true;
        }

        double[] sizes = (await context.Run.Runner.OptimizeAsync(whole, [aggregation.Input, aggregation])).Rows;
        double needed = RelativeVariance * Math.Pow(context.Critical.Normal / context.Goal.Share, 2)
            * (aggregation.Aggregates.Any(aggregate => aggregate.Has(ExprKind.Case)) ? ForBranches : 1);
        joins.ExpectedShare = needed * sizes[1] / sizes[0];
        return joins.ExpectedShare <= MaxShare;
    }

    /// <summary>Tries the stored sample, and then the samples that serve where it does not.</summary>
    private async Task<EstimatedAnswer?> FromSamplesAsync(
        SampleChoice choice, SampleJoins joins, Relation? input, Func<GroupRefiner, Task<EstimatedAnswer?>> answer)
    {
        bool hasSeveralPartners = await joins.HasRepeatedKeysAsync();
        GroupRefiner? stored = hasSeveralPartners ? null : await choice.StoredAsync(input);
        if (stored is not null && await answer(stored) is { } estimate)
        {
            return estimate;
        }

        hasSeveralPartners |= stored?.Rounds.Source.FoundSeveralPartners == true && joins.Large is not [];
        GroupRefiner? other = !context.HasErrorGoal ? null
            : hasSeveralPartners ? await choice.KeysAsync()
            : choice.LacksSample || stored is { NeedsLargerSample: true } ? await choice.BlocksAsync(afterStored: stored is not null)
            : null;
        return other is not null ? await answer(other)
            : context.Refusal is null ? Decline("its join does not look up at most one row", "With `Error` it is sampled by its key.")
            : null;
    }

    private Task<EstimatedAnswer?> AnswerAsync(GroupRefiner refiner, ErrorGoal goal) => (refiner.Rounds.Source, Options) switch
    {
        (PopulationSample, _) => refiner.AtLevelAsync(0),
        (StoredSample stored, { SampleRows: { } rows }) => refiner.AtLevelAsync(stored.Synopsis.LevelNear(rows)),
        (StoredSample stored, { Time: { } time }) => WithinTimeAsync(refiner, stored, time),
        _ => refiner.WithinErrorAsync(goal),
    };

    private async Task<EstimatedAnswer?> WithinTimeAsync(GroupRefiner refiner, StoredSample sample, TimeSpan time)
    {
        long most = Math.Min(refiner.MaxRows, sample.RowsAt(sample.LastLevel));
        for (int level = sample.Synopsis.LevelNear(Math.Min(StoredSample.PilotRows / 4, most)); ;)
        {
            long begun = Stopwatch.GetTimestamp();
            if (await refiner.AtLevelAsync(level) is not { } round)
            {
                return null;
            }

            // How many sampled rows the time that is left would buy. A scan is quicker for each row than a sample.
            double affordable = 0.7 * round.Rows * ((time - Stopwatch.GetElapsedTime(started)) / Stopwatch.GetElapsedTime(begun));
            if (2 * affordable >= sample.Table.RowCount)
            {
                return Decline("there is time to read every row", "A shorter `Time` gives an estimate.");
            }

            level = sample.Synopsis.LevelNear(Math.Min(most, Math.Min(affordable, 8.0 * Math.Max(1, round.Rows))));
            if (sample.RowsAt(level) <= 1.2 * round.Rows)
            {
                return round;
            }
        }
    }

    /// <summary>How to answer a query over estimated groups; null if its rows don't depend on them smoothly.</summary>
    private Func<GroupRefiner, Task<EstimatedAnswer?>>? Deriving(DerivedQuery query, EstimatePlan inner)
    {
        EstimatePlan? outer = query.EstimatedColumns(inner.Estimated) is { } columns ? new EstimatePlan(query.Outer, columns) : null;
        if (outer is not { Obstacle: null })
        {
            return context.Decline<Func<GroupRefiner, Task<EstimatedAnswer?>>>(
                outer?.Obstacle ?? "it ranks, filters or rounds estimated groups before it computes from them",
                "Sums, means, LAG and LEAD over groups can be estimated.");
        }

        var replicates = new Replicates(inner);
        return async refiner =>
        {
            var goal = new ErrorGoal(context.Goal.Share > 0 ? context.Goal.Share : FirstInnerError);
            for (int attempt = 0; attempt < MaxInnerGoals; attempt++)
            {
                if (await AnswerAsync(refiner, goal) is not { } groups)
                {
                    return null;
                }

                (Batch[] Copies, double Scale)? moved = replicates.Of(groups.Answer.Estimates, context.Critical, context.Job.Seed);
                if (context.HasErrorGoal && (attempt + 1) * moved?.Copies.Length * ReplicateWork > (refiner.ExactWork / 6) + SlightWork)
                {
                    break;
                }

                List<Batch> rows = [];
                foreach (Batch copy in (moved?.Copies ?? []).Prepend(groups.Answer.Estimates.Groups))
                {
                    rows.Add(await context.GatherAsync(query.Over(copy)));
                }

                var estimates = new DerivedEstimates(outer, rows[0], moved is null ? null : [.. rows.Skip(1)], moved?.Scale ?? 1);
                var answer = new SampleAnswer(outer, estimates, context.Critical);
                double growth = answer.GrowthFor(context.Goal).Select(each => each.Factor).DefaultIfEmpty(0).Max();
                if (growth <= 1 || groups.IsPreview || !context.HasErrorGoal)
                {
                    return groups with { Answer = answer };
                }

                goal = new ErrorGoal(Math.Min(goal.Share, groups.Answer.LargestError) / Math.Sqrt(1.3 * growth));
            }

            return Decline("carrying its groups' errors through the query is more work", "A larger `Error` or `Within` needs less.");
        };
    }
}
