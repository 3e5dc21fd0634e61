using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A random share of all documents, the same in every task.</summary>
internal sealed record DocumentSample(double Share, long Seed)
{
    private readonly RowRandom random = new(Seed, "pair estimate");

    public bool Has(long doc) => random.Uniform(doc) < Share;
}

/// <summary>Signs a home's documents, and posts each one that is neither empty nor a copy of an earlier one there.</summary>
internal sealed record SignTask(Search Search) : IShardTask<Home, Mail>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mail Run(Home home, TaskContext context)
    {
        Signatures signatures = Signatures.Of(Search, home, context);
        var outbox = new Outbox(context, home.Index);
        var writer = new PostingWriter(context, outbox, Channel.Signatures, Search.KeyRanges);
        writer.Post(signatures, Search.Measure.Banding.Bands, _ => Role.Both);
        writer.Deal<HashedRow>(Channel.Hashes, signatures.Originals);
        outbox.Send<Link>(
            Channel.Copies, home.Index, Array.ConvertAll(signatures.Copies, copy => new Link(home.Doc(copy.Row), home.Doc(copy.Original))));
        outbox.Count(Tally.Empty, signatures.Empty);
        return outbox.Close();
    }
}

/// <summary>Posts a home's signatures again, without the documents that no longer matter; or those of a sample.</summary>
internal sealed record RepostTask(Search Search, Mail Mail, DocumentSample? Sample = null) : IShardTask<Home, Mail>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mail Run(Home home, TaskContext context)
    {
        context.Reserve(32L * home.Rows);
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        Func<int, long>? labelOf = Search.Goal == SearchGoal.Groups ? state.LabelOf : null;
        var writer = new PostingWriter(context, outbox, Channel.Reposts, Search.KeyRanges, labelOf);
        writer.Post(Signatures.Again(Search, home, context), Search.Measure.Banding.Bands, row => RoleOf(home, state, row));
        return outbox.Close();
    }

    private Role RoleOf(Home home, HomeState state, int row) => Search.Goal switch
    {
        _ when state.IsCopy(row) => Role.None,
        _ when Sample is not null => Sample.Has(home.Doc(row)) ? Role.Both : Role.None,
        SearchGoal.Pairs => state.IsUnfinished(row) ? Role.Both : Role.Member,
        SearchGoal.Keeper => state.Verdicts[row].IsRemoved ? Role.None : state.Verdicts[row].IsKept ? Role.Member : Role.Both,
        _ => Role.Both,
    };
}

/// <summary>Counts the shingles of the documents in crowded buckets.</summary>
internal sealed record CountShinglesTask(Search Search, Mail Mail, int Counters) : IShardTask<Home, ShingleCounts>
{
    /// <summary>Each row's role in the crowded buckets, all taken together.</summary>
    public static Role[] CrowdOf(Home home, Mail mail, TaskContext context)
    {
        var roles = new Role[home.Rows];
        foreach (Parcel parcel in mail.For(context, Channel.Crowd, home.Index))
        {
            foreach ((int row, Role role) in parcel.Records<CrowdRow>())
            {
                roles[row] |= role;
            }
        }

        return roles;
    }

    public ShingleCounts Run(Home home, TaskContext context)
    {
        context.Reserve(8L * (Counters + home.Rows));
        var counts = new ShingleCounts(Counters);
        var documents = new HomeDocuments(Search, home, context);
        Role[] roles = CrowdOf(home, Mail, context);
        for (int row = 0; row < home.Rows; row++)
        {
            if (roles[row] != Role.None && documents.Load(row))
            {
                counts.Add(((JaccardComparer)documents.Comparer).Shingles);
            }
        }

        return counts;
    }
}

/// <summary>Posts the documents in crowded buckets under their rarest shingles.</summary>
internal sealed record PostPrefixesTask(Search Search, Mail Mail, ShingleCounts Counts, int KeyRanges) : IShardTask<Home, Mail>
{
    public Mail Run(Home home, TaskContext context)
    {
        context.Reserve(32L * home.Rows);
        var outbox = new Outbox(context, home.Index);
        Func<int, long>? labelOf = Search.Goal == SearchGoal.Groups ? new HomeState(home, Mail, context).LabelOf : null;
        var writer = new PostingWriter(context, outbox, Channel.Prefixes, KeyRanges, labelOf);
        var documents = new HomeDocuments(Search, home, context);
        var filter = new PrefixFilter(Counts, Search.Threshold);
        Role[] roles = CountShinglesTask.CrowdOf(home, Mail, context);
        for (int row = 0; row < home.Rows; row++)
        {
            if (roles[row] != Role.None && documents.Load(row))
            {
                filter.Post(((JaccardComparer)documents.Comparer).Shingles, row, asks: roles[row] == Role.Both, writer.Waiting);
                writer.FlushIfFull();
            }
        }

        writer.Flush();
        return outbox.Close();
    }
}
