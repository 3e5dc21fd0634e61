using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// Settles a query group by group. After a pilot, each open group is estimated from a larger sample or read exactly, whichever is less
/// work, for as long as all that is clearly less work than the exact answer.
/// </summary>
internal sealed class GroupRefiner(EstimateContext context, SampleRounds rounds)
{
    // Shares of the exact answer's work: for all that is left to do, and for steps that may lead nowhere.
    private const double MaxWork = 0.6, MaxGuessedWork = 0.12;

    // Work that takes less than a millisecond.
    private const double SlightWork = 1e6;

    private const int MaxSteps = 12, MaxScans = 2;

    // In levels.
    private const int QuarterOfSample = 32;

    // A sample with more stands for very many that it lacks, which are as much work as the exact answer.
    private const int MaxSmallGroups = 200;

    private readonly ExactReads exact = new(context, rounds);
    private readonly QueryWork work = new(rounds.Plan, rounds.Source.Joins.Fact);
    private CombinedEstimates? groups;

    // The groups that may exist though no sample has them; null if they can't be listed.
    private Batch? unseen;

    // The largest sample that was read for all groups.
    private int commonLevel;
    private double passingRows, spent;
    private long? scannedRows;
    private long locatedRows;
    private int scans;

    public SampleRounds Rounds => rounds;

    /// <summary>The MIN and MAX aggregates that a scan must find.</summary>
    public int[] Extremes { get; init; } = [];

    /// <summary>The most sampled rows that a round may aggregate.</summary>
    public long MaxRows { get; init; } = long.MaxValue;

    /// <summary>Whether it was given up for the size of sample that it needs.</summary>
    public bool NeedsLargerSample { get; private set; }

    /// <summary>As <see cref="QueryWork"/> counts it, once a sample has been read.</summary>
    public double ExactWork => work.OfExact(ScannedRows, passingRows) + Source.JoinWork;

    private SampleSource Source => rounds.Source;

    private int KeyCount => rounds.Plan.KeyCount;

    private long ScannedRows => scannedRows ?? Source.Table.RowCount;

    private double ExtremesWork => Extremes.Length * (work.OfRangeTest(ScannedRows) + Source.JoinWork);

    /// <summary>The answer of one sample, however wide its intervals. Null if there can be no estimate.</summary>
    public async Task<EstimatedAnswer?> AtLevelAsync(int level)
    {
        groups = null;
        return await ReadSampleAsync(level, null) ? ToAnswer(await JudgeAsync()) with { Rows = RowsAt(level) } : null;
    }

    /// <summary>
    /// Null if the exact answer is the better way. A further call, with a stricter goal, goes on from what has been read.
    /// </summary>
    public async Task<EstimatedAnswer?> WithinErrorAsync(ErrorGoal goal)
    {
        if (groups is null && IsPreviewDue(Source.RowsAt(Source.FirstLevel)))
        {
            return await PreviewAsync();
        }

        bool goesOn = groups is not null || await ReadSampleAsync(Source.FirstLevel, null), hasExtremes = Extremes is [];
        for (int step = 0; goesOn && step < MaxSteps; step++)
        {
            SampleAnswer answer = await JudgeAsync();
            GroupNeeds needs = await context.Job.ComputeAsync(_ => new GroupNeeds(rounds, answer, goal, unseen, commonLevel));
            if (needs.IsEmpty && hasExtremes)
            {
                return ToAnswer(answer) with { HasAllGroups = true };
            }

            Step? next = await ChooseAsync(needs, hasExtremes ? 0 : ExtremesWork);
            if (IsPreviewDue(next is null ? Source.Table.RowCount : Math.Max(Source.RowsAt(Math.Max(0, next.Level)), next.Located)))
            {
                return await PreviewAsync();
            }

            goesOn = next is not null && await (needs.IsEmpty ? FindExtremesAsync(answer) : TakeAsync(next, needs));
            hasExtremes = Extremes is [] || needs.IsEmpty
                || (hasExtremes && rounds.Plan.Query.Slice is null && rounds.Plan.Decisions.Count == 0);
        }

        return goesOn ? Decline<EstimatedAnswer>("its groups were still in doubt after several samples") : null;
    }

    private T? Decline<T>(string reason)
        where T : class => context.Decline<T>(reason, "A larger `Error` or `Within` needs fewer rows.");

    private long RowsAt(int level) => Source is BlockSample ? rounds.Largest!.Files.RowCount : Source.RowsAt(level);

    private Task<SampleAnswer> JudgeAsync() => context.Job.ComputeAsync(_ => new SampleAnswer(rounds.Plan, groups!, context.Critical));

    private EstimatedAnswer ToAnswer(SampleAnswer answer) =>
        new(answer, Math.Min(Source.Table.RowCount, RowsAt(rounds.LargestLevel) + locatedRows), unseen is { RowCount: 0 })
        {
            Table = Source is KeySample ? null : Source.Table,
        };

    private bool IsPreviewDue(long nextRows) => Source is StoredSample && Extremes is []
        && context.Options.PreviewRows is { } rows && 1.4 * rows < nextRows && rows <= Source.RowsAt(Source.LastLevel);

    private async Task<EstimatedAnswer?> PreviewAsync() =>
        await AtLevelAsync(((StoredSample)Source).Synopsis.LevelNear(context.Options.PreviewRows!.Value)) is { } answer
            ? answer with { IsPreview = true }
            : null;

    /// <summary>Null if what is left to do is too much work.</summary>
    private async Task<Step?> ChooseAsync(GroupNeeds needs, double otherWork)
    {
        Step best = Cheapest(needs);
        if (scannedRows is null && best.SampleWork + best.ScanWork + otherWork > SlightWork)
        {
            scannedRows = await exact.CountLocatedAsync(null);
            (best, otherWork) = (Cheapest(needs), Math.Min(otherWork, ExtremesWork));
        }

        double room = (MaxWork * ExactWork) - otherWork - best.SampleWork;
        if (best.ScanWork > 0 && ScanWork(needs, best.Level, 0) <= room)
        {
            double rows = needs.HasUnlistedBeyond(best.Level) ? needs.RowsBeyond(best.Level) : RowsPassing(needs.KeysBeyond(best.Level));
            long located = needs.HasUnlistedBeyond(best.Level) ? ScannedRows : await exact.CountLocatedAsync(needs.KeysBeyond(best.Level));
            best = best with { Located = located, ScanWork = ScanWork(needs, best.Level, located, Math.Min(rows, located)) };
        }

        bool hasLongTail = needs.HasUnlistedBeyond(best.Level) && needs.KeysBeyond(best.Level).RowCount > MaxSmallGroups;
        if (best.ScanWork <= room && (best.ScanWork == 0 || scans < MaxScans) && !hasLongTail)
        {
            return best;
        }

        NeedsLargerSample = !needs.IsEmpty && !needs.HasUnlistedBeyond(best.Level);
        return needs.HasUnlistedBeyond(best.Level)
            ? context.Decline<Step>("only a scan can tell that the answer has every group", "Strata on its keys would list them.")
            : needs.IsEmpty ? context.Decline<Step>("finding MIN or MAX is as much work", "Ask for those in a query of their own.")
            : Decline<Step>("the error asked would need so many rows that a scan is less work");
    }

    /// <summary>The level up to which groups are best sampled. The others are read exactly.</summary>
    private Step Cheapest(GroupNeeds needs) => (
        from level in needs.Levels
        where level <= Source.LastLevel
        let rows = IsForAll(needs, level) ? passingRows : needs.RowsUpTo(level)
        where rows * Source.RowsAt(level) / Source.Table.RowCount <= MaxRows
        where !needs.IsGuessUpTo(level) || spent + SampleWork(needs.FirstStepTo(level), rows) <= (MaxGuessedWork * ExactWork) + SlightWork
        select InTwoIfLess(needs, new Step(level, SampleWork(level, rows), ScanWork(needs, level, ScannedRows))))
        .Append(new Step(-1, 0, ScanWork(needs, -1, ScannedRows)))
        .MinBy(step => step.SampleWork + step.ScanWork)!;

    /// <summary>A smaller sample may settle the large groups, so that the larger one is aggregated only for the others.</summary>
    private Step InTwoIfLess(GroupNeeds needs, Step step)
    {
        int first = step.Level - QuarterOfSample;
        if (needs.HasUnlistedUpTo(step.Level) || needs.RowsUpTo(first) == 0 || needs.IsGuessUpTo(first))
        {
            return step;
        }

        double both = SampleWork(first, IsForAll(needs, first) ? passingRows : needs.RowsUpTo(first)) + SlightWork
            + SampleWork(step.Level, needs.RowsUpTo(step.Level) - needs.RowsUpTo(first))
            + (QueryWork.ToTestGroup * Source.RowsAt(step.Level));
        return both < step.SampleWork ? step with { SampleWork = both, FirstLevel = first } : step;
    }

    /// <summary>When most rows are wanted anyway, all groups gain from the larger sample.</summary>
    private bool IsForAll(GroupNeeds needs, int level) =>
        needs.HasUnlistedUpTo(level) || needs.RowsUpTo(level) > 0.75 * passingRows || KeyCount == 0;

    private double SampleWork(int level, double groupRows) =>
        work.OfSample(Source.RowsAt(level), groupRows * Source.RowsAt(level) / Source.Table.RowCount) + Source.JoinWorkAt(level);

    /// <summary>About the rows that a filter for some groups lets pass. With several keys, those of other groups are among them.</summary>
    private double RowsPassing(Batch keys) => RowFilter
        .Matches(new Frame(groups!.Groups), GroupKeys.Condition(Expr.ColumnsFor(keys.Schema.Fields), keys)).Sum(groups.SizeOf);

    private double ScanWork(GroupNeeds needs, int level, double located, double? rows = null) => !needs.AnyBeyond(level) ? 0
        : work.OfNarrowed(located, rows ?? needs.RowsBeyond(level)) + Source.JoinWork
            + (needs.HasUnlistedBeyond(level) ? QueryWork.ToTestGroup * passingRows : 0) + 1;

    private async Task<bool> TakeAsync(Step step, GroupNeeds needs)
    {
        if (step.Level >= 0)
        {
            int level = step.FirstLevel ?? step.Level;
            return await ReadSampleAsync(needs.FirstStepTo(level), IsForAll(needs, level) ? null : needs.KeysUpTo(level));
        }

        Batch open = needs.KeysBeyond(-1), keys = GroupKeys.Of(groups!.Groups, KeyCount);
        Batch? found = needs.HasUnlistedBeyond(-1)
            ? await exact.ReadOthersAsync(keys.Take(GroupKeys.Matching(keys, open, KeyCount, present: false)))
            : await exact.ReadAsync(open);
        if (found is null)
        {
            context.Decline<Batch>("it has too many small groups", "Group by fewer values.");
            return false;
        }

        groups = groups.With(new GroupEstimates(found), [.. Enumerable.Range(0, found.RowCount)], KeyCount);
        unseen = needs.HasUnlistedBeyond(-1) ? keys.Take([]) : unseen?.Take(GroupKeys.Matching(unseen, open, KeyCount, present: false));
        (locatedRows, scans) = (locatedRows + step.Located, scans + 1);
        context.Notes.Add(
            $"Read {EstimateContext.Count(found.RowCount)} of the groups exactly, "
            + $"from blocks with {EstimateContext.Count(step.Located)} rows.");
        return true;
    }

    private async Task<bool> FindExtremesAsync(SampleAnswer answer)
    {
        bool decide = rounds.Plan.Query.DecidingColumns.Intersect(Extremes).Any();
        int[] wanted = decide ? [.. Enumerable.Range(0, groups!.Groups.RowCount)] : answer.Shown;
        foreach (int column in Extremes)
        {
            groups = await exact.WithExtremesAsync(groups!, column, wanted);
        }

        locatedRows = ScannedRows;
        context.Notes.Add("MIN and MAX were found by a scan for values beyond the sample's.");
        return true;
    }

    /// <param name="level">The sample.</param>
    /// <param name="only">The keys of the groups to estimate; null for all.</param>
    private async Task<bool> ReadSampleAsync(int level, Batch? only)
    {
        if (await rounds.ReadAsync(level, only) is not { } read)
        {
            return false;
        }

        unseen = groups is null ? await rounds.ListGroupsAsync() : unseen;
        int[] rows = only is null ? [.. Enumerable.Range(0, read.Groups.RowCount)] : GroupKeys.Matching(read.Groups, only, KeyCount);
        unseen = unseen?.Take(GroupKeys.Matching(unseen, read.Groups.Take(rows), KeyCount, present: false));
        await ProveWholeAsync(level, read, rows, only);
        spent += SampleWork(level, rows.Sum(read.SizeOf));
        (commonLevel, passingRows) = only is null ? (level, rows.Sum(read.SizeOf)) : (commonLevel, passingRows);
        int[] earlier = groups is null ? [] : GroupKeys.Find(read.Groups, groups.Groups, KeyCount);
        groups = groups?.With(
            read, [.. rows.Where(row => earlier[row] < 0 || !(groups.IsExact(earlier[row]) || groups.LevelOf(earlier[row]) > level))],
            KeyCount)
            ?? CombinedEstimates.Of(read);
        return true;
    }

    /// <summary>Marks the groups that the sample holds whole. If it has no row of such a group, there is none.</summary>
    private async Task ProveWholeAsync(int level, Intervals read, int[] rows, Batch? only)
    {
        int[] seen = [.. rows.Where(row => read.MayBeWhole(row) && !read.IsExact(row))];
        Batch keys = GroupKeys.Of(read.Groups, KeyCount);
        Batch sought = unseen is null ? keys.Take([]) : only is null ? unseen : unseen.Take(GroupKeys.Matching(unseen, only, KeyCount));
        if (seen is [] && !(unseen is null && rows.All(read.MayBeWhole))
            && (sought.RowCount == 0 || rounds.Census?.LevelsHolding(sought).Any(holding => holding <= level) != true))
        {
            return;
        }

        (bool[] whole, bool all) = await rounds.ProveWholeAsync(level, Batch.Concat(keys.Schema, [keys.Take(seen), sought]));
        Array.ForEach([.. seen.Index()], group => read.Whole[group.Item] = whole[group.Index]);
        Batch absent = sought.Take([.. Enumerable.Range(0, sought.RowCount).Where(group => whole[seen.Length + group])]);
        unseen = all && only is null ? keys.Take([]) : unseen?.Take(GroupKeys.Matching(unseen, absent, KeyCount, present: false));
    }

    /// <summary>A sample for the groups that need no more than a level, or none if that is -1, and then a scan for the others.</summary>
    private sealed record Step(int Level, double SampleWork, double ScanWork, long Located = 0, int? FirstLevel = null);
}
