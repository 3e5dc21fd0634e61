using System.Diagnostics;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Queries;

/// <summary>Decides whether a sample answers a query, and how large it must be.</summary>
internal sealed class Estimator(QueryOptions options, JobContext job, PlanRunner runner, Aggregations aggregations, SynopsisStore synopses)
{
    private const string NoLookUp = "its join is not a look-up of at most one row in a small table";
    private const int PilotRows = 24_000;

    // A sample is read twice and weighed, so past this share of the table an exact scan costs no more.
    private const double LargestShare = 0.125;

    // The coordinator sorts the sampled values of a quantile.
    private const long MaxQuantileValues = 1 << 20;

    // Aiming a little past the need makes a further round rare, and with it the bias of stopping at a lucky interval.
    private const double Margin = 1.15;

    // In levels, sixteen to a doubling.
    private const int LongWay = 72;
    private const int ShortOfIt = 48;

    private readonly long started = Stopwatch.GetTimestamp();
    private readonly List<string> notes = [];

    /// <summary>What it found and chose, as sentences.</summary>
    public IReadOnlyList<string> Notes => notes;

    public bool UsesTotals { get; private set; }

    /// <summary>Null if the query is to be answered exactly.</summary>
    public async Task<SampleRound?> RunAsync(Plan plan)
    {
        try
        {
            return GroupedQuery.Of(new Planner(sizes: null).Optimize(plan)) is not { } query
                || !Plans.IsScanWithLookups(query.Aggregation.Input)
                    ? Decline("only an aggregation over one table, and the tables that it looks up, can be estimated")
                : Array.Find(query.Aggregation.Aggregates, Aggregates.NeedsEveryRow) is { } aggregate ? Decline(
                    $"a sample can't bound {aggregate.Name}")
                : await runner.PrepareAsync(query.Aggregation) is { } input ? await RunAsync(query, input)
                : Decline(NoLookUp);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt
            && error.Message.Contains(Storage.StoreLayout.SampleFolder(""), StringComparison.Ordinal))
        {
            synopses.WarnOfDamage();
            return Decline("its synopsis is damaged");
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
        {
            // An estimate, or the end of an interval, may lie where a function is undefined. A real mistake comes up again.
            return Decline("an expression fails on the sample's values");
        }
    }

    private static string Count(double count) => count.ToString("N0", CultureInfo.InvariantCulture);

    private async Task<SampleRound?> RunAsync(GroupedQuery query, Relation input)
    {
        (Expr[] keys, Expr[] aggregates) = (query.Aggregation.Keys, query.Aggregation.Aggregates);
        if (input.Table is not { } table || !Plans.Reads(query.Aggregation, table)
            || !input.Pipeline.Lookups.All(lookup => lookup.IsUnique))
        {
            return Decline(NoLookUp);
        }

        bool bySize = options.SampleRows is not null;
        Synopsis? synopsis = await synopses.FindAsync(table);
        if (!bySize && await aggregations.FindAnswerAsync(input, keys, aggregates) is { } answer)
        {
            UsesTotals = true;
            notes.Add($"The synopsis's totals for {answer.Stratum.NameIn(table.Schema)} give the exact answer; no rows are needed.");
            return null;
        }

        // Stored totals give some aggregates for nothing. When a sample is asked for, they give only those that it gives badly or not at
        // all.
        List<Expr> known = [];
        foreach (Expr aggregate in aggregates.Where(each =>
            !bySize || each.Arguments.Length == 0 || each.Name is Aggregates.Min or Aggregates.Max))
        {
            known.AddRange(await aggregations.FindAnswerAsync(input, keys, [.. known, aggregate]) is null ? [] : [aggregate]);
        }

        var plan = new EstimatePlan(query, aggregate => known.Contains(aggregates[aggregate]));
        Relation read = input.Select([.. keys, .. aggregates.Except(known)]);
        if (plan.Obstacle is not null || table.RowCount <= (options.SampleRows ?? 0))
        {
            UsesTotals = known.Count == aggregates.Length && known.Count > 0;
            return Decline(UsesTotals
                ? "the synopsis's totals give it"
                : plan.Obstacle ?? "the table has no more rows than were asked for");
        }

        int quantiles = aggregates.Count(Aggregates.IsQuantile);
        long most = quantiles == 0 ? long.MaxValue : MaxQuantileValues / quantiles;
        bool usable = synopsis is { LastLevel: >= 0 } && synopsis.Holds(read.Pipeline, table.Schema);
        if (options.SampleRows is { } wanted && wanted <= most
            && (!usable || synopsis!.RowsAt(synopsis.LastLevel) < 0.95 * wanted || synopsis.RowsAt(0) > wanted / 2))
        {
            int[] columns = [.. read.Pipeline.Columns.Where(column => column < table.Schema.Count)];
            notes.Add("No stored sample fits, so one is drawn by a scan of the table.");
            job.Warn($"No stored sample has about {Count(wanted)} rows with these columns, so one was drawn by a scan of the table.");
            synopsis = await new SynopsisBuilder(job, table).DrawAsync(synopsis, columns, wanted);
        }
        else if (!usable || options.SampleRows > most)
        {
            return Decline(options.SampleRows > most ? $"quantiles are estimated from at most {Count(most)} values"
                : synopsis is { LastLevel: >= 0 } ? "the sample lacks a long text, JSON or vector column that it reads"
                : "the table has no stored sample, being small or temporary");
        }

        string strata = string.Join(
            ", ", synopsis!.Tally.Strata.Skip(1).Select(each => each.NameIn(table.Schema)).DefaultIfEmpty("nothing"));
        notes.Add($"Synopsis: a sample of {Count(synopsis.SampleRows)} rows, stratified on {strata}.");
        Batch? totals = known.Count == 0
            ? null
            : await aggregations.Stages.GatherAsync(await aggregations.RunAsync(input, keys, [.. known]));
        var rounds = new SampleRounds(job, plan, input, synopsis, totals, options.Confidence);
        most = Math.Min(most, Math.Min(synopsis.RowsAt(synopsis.LastLevel), (long)(LargestShare * table.RowCount)));
        return options.SampleRows is { } rows ? await RoundAsync(rounds, synopsis.LevelNear(rows), null)
            : options.Time is { } time ? await WithinTimeAsync(rounds, time, most, table.RowCount)
            : new TailGuard(synopsis, table.Schema, input.Pipeline).FindUnguarded(read.Outputs[keys.Length..]) is { } unguarded
                ? Decline($"the largest terms of {unguarded} may lie in rows that the sample does not favour")
            : await WithinErrorAsync(rounds, options.Error ?? QueryOptions.DefaultError, most);
    }

    private async Task<SampleRound?> WithinErrorAsync(SampleRounds rounds, double error, long most)
    {
        if (await job.ComputeAsync(_ => rounds.PossibleGroups) is null)
        {
            return Decline("the synopsis can't prove that a sample has every group");
        }

        int level = rounds.Synopsis.LevelNear(Math.Min(PilotRows, most)), last = rounds.Synopsis.LevelNear(most);
        while (await RoundAsync(rounds, level, error) is { } round)
        {
            if (round.Growth <= 1)
            {
                notes.Add(string.Create(CultureInfo.InvariantCulture,
                    $"An error of {100 * error:0.####}% needs {Count(round.Rows)} sampled rows."));
                return round;
            }

            // Chances grow with the threshold, but rows more slowly, as the favoured ones are in already.
            int needed = SampleScale.LevelOf(SampleScale.ThresholdOf(level) * round.Growth * Margin);
            if (level >= last || SampleScale.ThresholdOf(needed) > 2 * SampleScale.ThresholdOf(last))
            {
                string reason = !round.HasAllGroups ? "some possible groups are not in the sample"
                    : $"the error asked would need {Count(round.Rows * round.Growth)} sampled rows or more, and "
                        + $"{Count(most)} are worth reading";
                return Decline(reason);
            }

            // A few rows in a cell overstate the need, so a long way is gone in two steps.
            level = Math.Clamp(needed - level > LongWay ? needed - ShortOfIt : needed, level + 1, last);
        }

        return null;
    }

    private async Task<SampleRound?> WithinTimeAsync(SampleRounds rounds, TimeSpan time, long most, long tableRows)
    {
        for (int level = rounds.Synopsis.LevelNear(Math.Min(PilotRows / 4, most)); ;)
        {
            long begun = Stopwatch.GetTimestamp();
            if (await RoundAsync(rounds, level, null) is not { } round)
            {
                return null;
            }

            // How many sampled rows the time that is left would buy. A scan is quicker for each row than a sample.
            double affordable = 0.7 * round.Rows * ((time - Stopwatch.GetElapsedTime(started)) / Stopwatch.GetElapsedTime(begun));
            if (2 * affordable >= tableRows)
            {
                return Decline("there is time to read every row");
            }

            int next = rounds.Synopsis.LevelNear(Math.Min(most, Math.Min(affordable, 8.0 * Math.Max(1, round.Rows))));
            if (rounds.Synopsis.RowsAt(next) <= 1.2 * round.Rows)
            {
                return round;
            }

            level = next;
        }
    }

    private async Task<SampleRound?> RoundAsync(SampleRounds rounds, int level, double? error)
    {
        aggregations.Stages.Begin("sampling");
        SampleRound? round = await rounds.RunAsync(level, error);
        notes.AddRange(round is null ? [] : [$"Tried {Count(round.Rows)} sampled rows."]);
        return round ?? Decline("the sample has too many groups, or values that are not finite");
    }

    private SampleRound? Decline(string reason)
    {
        notes.Add($"The answer is exact, because {reason}.");
        if ((options.SampleRows is not null || options.Time < Stopwatch.GetElapsedTime(started)) && !UsesTotals)
        {
            job.Warn(notes[^1]);
        }

        return null;
    }
}
