using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>What is predicted.</summary>
/// <param name="Field">The label or the target.</param>
/// <param name="Column">Its column in the source.</param>
/// <param name="Truth">Its column in the queries, or -1.</param>
/// <param name="Classes">Null for a target.</param>
internal sealed record Predicted(Field Field, int Column, int Truth, object[]? Classes);

/// <summary>The errors of each k tried: a wrong class counts 1, and a number its squared error.</summary>
internal sealed class ScoreTally(int candidates, int confusedClasses) : QueryTally
{
    public long Scored { get; private set; }

    public double[] Errors { get; } = new double[candidates];

    /// <summary>Of the first k.</summary>
    public long[][] Confusion { get; } = [.. Enumerable.Range(0, confusedClasses).Select(_ => new long[confusedClasses])];

    public void Add(int candidate, double[] predictions, double[] truths, bool areClasses)
    {
        for (int query = 0; query < truths.Length; query++)
        {
            double gap = predictions[query] - truths[query];
            if (double.IsNaN(truths[query]))
            {
                continue;
            }

            Errors[candidate] += areClasses ? (gap == 0 ? 0 : 1) : gap * gap;
            Scored += candidate == 0 ? 1 : 0;
            if (candidate == 0 && Confusion.Length > 0)
            {
                Confusion[(int)truths[query]][(int)predictions[query]]++;
            }
        }
    }
}

/// <summary>Has each query's neighbours vote, and scores the outcome where the truth is known.</summary>
internal sealed class Predictor(KnnOptions options, JobContext job, Searcher searcher, QueryFeed feed, Predicted predicted)
{
    private const int MaxListedClasses = 1000;
    private readonly LabelCoder coder = new(predicted.Classes);
    private readonly int classCount = predicted.Classes?.Length ?? 0;

    private int ShareCount => options.Probabilities ? classCount : 0;

    /// <summary>One search for the largest k serves all, as a shorter list is the start of a longer one.</summary>
    public async Task<KnnScore[]> CompareAsync(int[] counts)
    {
        double halfway = (job.Progress.Fraction + 1) / 2;
        ScoreTally scores =
            await feed.RunAsync("comparing each k", halfway, counts[^1], new ScoreTally(counts.Length, 0), async (batch, tally) =>
        {
            (NeighborLists lists, double[] labels, double[] truths) = await AskAsync(batch, counts[^1]);
            double[][] predictions = await job.ComputeAsync(_ => Array.ConvertAll(counts, k => Poll(lists, labels, k, 0).Predictions));
            for (int candidate = 0; candidate < counts.Length; candidate++)
            {
                tally.Add(candidate, predictions[candidate], truths, classCount > 0);
            }
        });
        return [.. counts.Select((k, candidate) => ScoreOf(k, scores, candidate))];
    }

    /// <param name="k">How many neighbours vote.</param>
    /// <param name="sought">How many are searched for, which an index was tuned to.</param>
    public async Task<KnnResult> PredictAsync(int k, int sought)
    {
        if (ShareCount > MaxListedClasses)
        {
            throw MiningException.Limit(
                $"`Probabilities` would add {classCount} columns, and the limit is {MaxListedClasses}. Leave it out.");
        }

        OutputShape shape = feed.ShapeOutput(classCount == 0 ? [new("_prediction", ColumnType.Double)] :
        [
            predicted.Field with { Name = "_prediction" },
            new("_probability", ColumnType.Double),
            .. Enumerable.Range(0, ShareCount).Select(place => new Field(FormattableString.Invariant($"_p{place}"), ColumnType.Double)),
        ]);
        var fresh = new ScoreTally(1, predicted.Truth >= 0 && classCount <= MaxListedClasses ? classCount : 0);
        ScoreTally scores = await feed.RunAsync("predicting", 1, sought + (ShareCount / 4), fresh, async (batch, tally) =>
        {
            (NeighborLists lists, double[] labels, double[] truths) = await AskAsync(batch, sought);
            Votes votes = await job.ComputeAsync(_ => Poll(lists, labels, k, ShareCount));
            tally.Files.Add(await job.ComputeAsync(context => batch.Write(context, shape, ColumnsOf(votes))));
            tally.Add(0, votes.Predictions, truths, classCount > 0);
        });
        KnnScore score = ScoreOf(k, scores, 0);
        return new KnnResult
        {
            Output = job.ToDataset(shape.Schema, scores.Files),
            K = k,
            QueryCount = scores.Answered,
            ScoredRows = scores.Scored,
            Accuracy = score.Accuracy,
            Rmse = score.Rmse,
            Classes = predicted.Classes,
            Confusion = scores.Confusion.Length > 0 ? scores.Confusion : null,
        };
    }

    private KnnScore ScoreOf(int k, ScoreTally tally, int candidate) => tally.Scored == 0 ? new(k, null, null)
        : classCount > 0 ? new(k, (tally.Scored - tally.Errors[candidate]) / tally.Scored, null)
        : new(k, null, Math.Sqrt(tally.Errors[candidate] / tally.Scored));

    /// <summary>The neighbours, their labels one list after another, and the queries' own labels if they have any.</summary>
    private async Task<(NeighborLists Lists, double[] Labels, double[] Truths)> AskAsync(QueryBatch batch, int k)
    {
        NeighborLists lists = await searcher.SearchAsync(batch.Queries, k, skipOwnRows: false);
        Column labels = (await searcher.FetchAsync(lists.Rows(), [predicted.Column], []))[0];
        return await job.ComputeAsync(context => (
            lists,
            coder.Encode(labels),
            predicted.Truth < 0 ? [] : coder.Encode(context.Open(batch.Shard).Column(predicted.Truth).Take(batch.Answered))));
    }

    private Votes Poll(NeighborLists lists, double[] labels, int k, int shares)
    {
        var vote = new NeighborVote(options.Vote, classCount);
        var votes = new Votes(new double[lists.Count], new double[lists.Count], new double[lists.Count * shares]);
        for (int query = 0, next = 0; query < lists.Count; next += lists[query++].Length)
        {
            ReadOnlySpan<Neighbor> voters = lists[query][..k];
            (votes.Predictions[query], votes.Probabilities[query]) = classCount == 0
                ? (vote.Mean(voters, labels.AsSpan(next)), 0.0)
                : vote.Elect(voters, labels.AsSpan(next), votes.Shares.AsSpan(query * shares, shares));
        }

        return votes;
    }

    private IEnumerable<Column> ColumnsOf(Votes votes)
    {
        if (predicted.Classes is not { } classes)
        {
            return [new DoubleColumn(votes.Predictions)];
        }

        ColumnBuilder names = ColumnBuilder.For(predicted.Field, votes.Predictions.Length);
        Array.ForEach(votes.Predictions, prediction => names.AppendValue(classes[(int)prediction]));
        IEnumerable<Column> shares = Enumerable.Range(0, ShareCount).Select(place =>
            new DoubleColumn(votes.Predictions.Select((_, query) => votes.Shares[(query * ShareCount) + place]).ToArray()));
        return [names.Build(), new DoubleColumn(votes.Probabilities), .. shares];
    }

    private sealed record Votes(double[] Predictions, double[] Probabilities, double[] Shares);
}
