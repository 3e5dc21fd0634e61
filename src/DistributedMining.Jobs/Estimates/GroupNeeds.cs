using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>The groups that are not yet settled, each with the level of sample that would settle it.</summary>
internal sealed class GroupNeeds
{
    private const int Never = int.MaxValue;

    // Aiming a little past the need makes a further round rare, and with it the bias of stopping at a lucky interval.
    private const double Margin = 1.2;

    // In levels, sixteen to a doubling.
    private const int LongWay = 72, ShortOfIt = 48, NearlyInReach = 8;

    // The chance that a group which belongs among the top ones has no row in the sample.
    private const double MaxChanceOfLoss = 1e-4;

    private readonly SampleRounds rounds;
    private readonly Batch keys;

    // In the order of the keys.
    private readonly Need[] needs;

    // The level that rules out groups which can't be listed; null if there are none.
    private readonly int? unlisted;

    /// <param name="rounds">The samples.</param>
    /// <param name="answer">What they have given.</param>
    /// <param name="goal">What is asked.</param>
    /// <param name="unseen">The groups that may exist though no sample has them; null if they can't be listed.</param>
    /// <param name="commonLevel">The largest sample that was read for all groups.</param>
    public GroupNeeds(SampleRounds rounds, SampleAnswer answer, ErrorGoal goal, Batch? unseen, int commonLevel)
    {
        this.rounds = rounds;
        GroupEstimates groups = answer.Estimates;
        Growth[] growths = answer.GrowthFor(goal);
        int[] open = [.. Enumerable.Range(0, growths.Length).Where(group => growths[group].Factor > 1)];
        Batch seen = GroupKeys.Of(groups.Groups, rounds.Plan.KeyCount).Take(open);
        int showingAll = unseen is { RowCount: 0 } ? 0 : LevelShowingAll(answer);
        bool unseenMatter = showingAll > commonLevel;
        keys = unseenMatter && unseen is not null ? Batch.Concat(seen.Schema, [seen, unseen]) : seen;
        GroupCensus? census = rounds.Source is StoredSample ? rounds.Census : null;
        long[] holding = keys.RowCount == 0 ? [] : census?.LevelsHolding(keys) ?? new long[keys.RowCount];
        int WholeAbove(long level, int tried) => level > tried ? (int)level : Never;
        needs = [.. holding.Select((level, at) => at < open.Length
            ? NeedOf(growths[open[at]], groups.LevelOf(open[at]), WholeAbove(level, groups.LevelOf(open[at])), groups.SizeOf(open[at]))
            : Need.Of(Math.Min(WholeAbove(level, rounds.LargestLevel), showingAll), 0))];
        unlisted = unseenMatter && unseen is null ? Math.Min(WholeAbove(census?.LevelHoldingAll ?? 0, commonLevel), showingAll) : null;
        ShowingAll = unseenMatter ? showingAll : Never;
        ByLevel = [.. needs.GroupBy(need => need.Level)
            .Select(same => new Need(same.Key, same.Sum(need => need.Rows), same.Max(need => need.FirstStep))
        {
            IsGuess = same.All(need => need.IsGuess),
        })];
    }

    public bool IsEmpty => needs is [] && unlisted is null;

    public IEnumerable<int> Levels => ByLevel.Select(need => need.Level).Append(unlisted ?? Never).Distinct();

    private int ShowingAll { get; }

    private Need[] ByLevel { get; }

    public Batch KeysUpTo(int level) => keys.Take([.. Enumerable.Range(0, needs.Length).Where(at => needs[at].Level <= level)]);

    public Batch KeysBeyond(int level) => keys.Take([.. Enumerable.Range(0, needs.Length).Where(at => needs[at].Level > level)]);

    /// <summary>About the table's rows in the groups that a level settles.</summary>
    public double RowsUpTo(int level) => ByLevel.Where(need => need.Level <= level).Sum(need => need.Rows);

    public double RowsBeyond(int level) => ByLevel.Where(need => need.Level > level).Sum(need => need.Rows);

    public bool AnyBeyond(int level) => HasUnlistedBeyond(level) || Array.Exists(ByLevel, need => need.Level > level);

    /// <summary>Whether a level rules out the unseen groups, if it is read for all groups.</summary>
    public bool HasUnlistedUpTo(int level) => unlisted <= level || ShowingAll <= level;

    public bool HasUnlistedBeyond(int level) => unlisted > level;

    /// <summary>Whether it is a guess that a level settles any group.</summary>
    public bool IsGuessUpTo(int level) => !HasUnlistedUpTo(level) && ByLevel.Where(need => need.Level <= level).All(need => need.IsGuess);

    /// <summary>The level to read on the way to one. A few rows misjudge the need, so a long way is gone in two steps.</summary>
    public int FirstStepTo(int level) => HasUnlistedUpTo(level) ? level
        : ByLevel.Where(need => need.Level <= level).Max(need => need.FirstStep);

    private Need NeedOf(Growth growth, int current, int whole, double rows)
    {
        // Chances grow with the threshold, but rows more slowly, as the favoured ones are in already.
        int level = Math.Max(current + 1, SampleScale.LevelOf(SampleScale.ThresholdOf(current) * growth.Factor * Margin));
        int last = rounds.Source.LastLevel;
        bool isNearlyInReach = current < last && level > last && level <= last + NearlyInReach;
        level = isNearlyInReach ? last : level;
        return whole <= level ? Need.Of(whole, rows)
            : new Need(level, rows, growth.IsGuess && level - current > LongWay ? level - ShortOfIt : level)
            {
                IsGuess = growth.IsGuess || isNearlyInReach,
            };
    }

    /// <summary>
    /// The level whose sample all but surely has a row of each group that is large enough to be shown. No row's chance is below the
    /// threshold, and few groups are that large.
    /// </summary>
    private int LevelShowingAll(SampleAnswer answer)
    {
        EstimatePlan plan = rounds.Plan;
        double RowsFor(Expr total, double least) => total.IsColumn && total.Index >= plan.KeyCount
            && plan.Query.Aggregation.Aggregates[total.Index - plan.KeyCount].Name is Aggregates.Count or Aggregates.Sum
            && rounds.Possible.TermOf(total.Index).Range.High is > 0 and var largest && least > 0 ? least / largest : 0;
        double rows = plan.Query.Having.Conjuncts
            .Select(term => term is { Name: ">" or ">=", Arguments: [var total, { IsLiteral: true, IsNumeric: true } least] }
                ? RowsFor(total, least.Number)
                : 0)
            .Append(answer.LastLine is { } line && plan.Query.Order[0] is { Key: { Descending: true, NullsFirst: false } } first
                ? RowsFor(first.Value, line)
                : 0)
            .Max();
        return rounds.Source is StoredSample && rows >= 1
            ? SampleScale.LevelOf(Math.Log(Math.Max(1, rounds.Source.Table.RowCount / rows) / MaxChanceOfLoss) / rows)
            : Never;
    }

    /// <param name="Level">The level that should settle it.</param>
    /// <param name="Rows">About its rows in the table.</param>
    /// <param name="FirstStep">The level to read first.</param>
    private sealed record Need(int Level, double Rows, int FirstStep)
    {
        public bool IsGuess { get; init; }

        public static Need Of(int level, double rows) => new(level, rows, level);
    }
}
