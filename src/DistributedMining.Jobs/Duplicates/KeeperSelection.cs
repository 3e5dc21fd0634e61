namespace DistributedMining.Jobs.Duplicates;

/// <summary>Turns verified pairs into verdicts, in passes of judges that each hold a range of the documents.</summary>
internal sealed class KeeperSelection(JobContext job, Search search)
{
    /// <summary>Applies the keeper rule to the rows that are still open.</summary>
    public async Task<(Mail Known, bool AnyOpen)> SelectAsync(Mail known)
    {
        Mail evidence = known.Only(Channel.Copies, Channel.Edges, Channel.Unfinished, Channel.Verdicts);
        (Mail verdicts, bool anyOpen) = await JudgeAsync(Judge.Assign(search, known), evidence);
        return (known.Without(Channel.Verdicts).With(verdicts), anyOpen);
    }

    /// <summary>Adds the pairs to the forest of connected groups, and keeps only each group's earliest document.</summary>
    public async Task<(Mail Known, bool AnyOpen)> ConnectAsync(Mail known)
    {
        Judge[] all = Judge.Assign(search, known);
        Mail forest = known.Only(Channel.Forest), news = known.Only(Channel.Edges);
        for (Judge[] judges = all; judges.Length > 0;)
        {
            Mail linked = await job.PostAsync(new LinkTask(search, forest.With(news)), judges);
            HashSet<int> redone = HomesOf(judges), forwarded = [.. linked.Recipients(Channel.Forwards)];
            // A judge writes each home's links to files of their own or of its other homes only.
            forest = forest.Where(letter => !redone.Contains(letter.First)).With(linked.Only(Channel.Forest));
            news = linked.Only(Channel.Forwards);
            judges = [.. all.Where(judge => forwarded.Overlaps(HomesOf([judge])))];
        }

        (Mail verdicts, _) = await JudgeAsync(all, forest.With(known.Only(Channel.Copies)));
        return (known.Without(Channel.Verdicts, Channel.Forest).With(forest).With(verdicts), false);
    }

    private static HashSet<int> HomesOf(Judge[] judges) =>
        [.. judges.SelectMany(judge => Enumerable.Range(judge.First, judge.End - judge.First))];

    private async Task<(Mail Verdicts, bool AnyOpen)> JudgeAsync(Judge[] all, Mail evidence)
    {
        Mail latest = Mail.None;
        bool anyOpen = false;
        for ((Judge[] judges, bool isFirst) = (all, true); judges.Length > 0; isFirst = false)
        {
            Mail pass = await job.PostAsync(new JudgeTask(search, evidence.With(latest.Only(Channel.Answers)), isFirst), judges);
            HashSet<int> ran = [.. judges.Select(judge => judge.First)], done = [.. pass.Recipients(Channel.Verdicts)];
            HashSet<int> asked = [.. pass.Recipients(Channel.Subscriptions)];
            evidence = evidence.With(pass.Only(Channel.Subscriptions));
            latest = latest.Where(letter => !ran.Contains(letter.Sender)).With(pass.Only(Channel.Answers, Channel.Verdicts));
            anyOpen |= pass[Tally.Open] > 0;
            judges = [.. judges.Where(judge => !done.Contains(judge.First) || asked.Overlaps(HomesOf([judge])))];
        }

        return (latest.Only(Channel.Verdicts), anyOpen);
    }
}
