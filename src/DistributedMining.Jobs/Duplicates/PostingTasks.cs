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

/// <summary>Signs a home's documents, posts each one that is neither empty nor a copy within the home, and counts the empty ones.</summary>
/// <param name="Search">The job.</param>
/// <param name="Postings">Takes the band postings.</param>
/// <param name="Hashes">Takes the content hashes, by the same key ranges.</param>
/// <param name="Copies">Takes the copies within the home.</param>
internal sealed record SignTask(Search Search, Postings Postings, Shuffle<Records<HashedRow>> Hashes, Shuffle<Records<Link>> Copies)
    : IShardTask<Home, int>
{
    public int Run(Home home, TaskContext context)
    {
        Signatures signatures = Signatures.Of(Search, home, context);
        new PostingWriter(context, home, Postings).Post(signatures, Search.Measure.Banding.Bands, _ => Role.Both);
        PostingWriter.Partition<HashedRow>(signatures.Originals, Postings.Ranges, Hashes.OpenWriter(context, home.Index).Write);
        Link[] copies = Array.ConvertAll(signatures.Copies, copy => new Link(home.Doc(copy.Row), home.Doc(copy.Original)));
        Copies.OpenWriter(context, home.Index).Write(home.Index, copies);
        return signatures.Empty;
    }
}

/// <summary>Posts a home's signatures again, without the documents that no longer matter; or those of a sample.</summary>
internal sealed record RepostTask(Search Search, SearchState Found, Postings Postings, DocumentSample? Sample) : IShuffleTask<Home>
{
    public void Run(Home home, TaskContext context)
    {
        context.Reserve(32L * home.Rows);
        var state = new HomeState(home, Found, context);
        var writer = new PostingWriter(context, home, Postings, Search.Goal == SearchGoal.Groups ? state.LabelOf : null);
        writer.Post(Signatures.Again(Search, home, context), Search.Measure.Banding.Bands, row => RoleOf(home, state, row));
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
internal sealed record CountShinglesTask(Search Search, Shuffle<Records<CrowdRow>> Crowd, int Counters) : IShardTask<Home, ShingleCounts>
{
    /// <summary>Each row's role in the crowded buckets, all taken together.</summary>
    public static Role[] CrowdOf(Home home, Shuffle<Records<CrowdRow>> crowd, TaskContext context)
    {
        var roles = new Role[home.Rows];
        foreach ((_, Records<CrowdRow> rows) in crowd.Stream(context, home.Index))
        {
            foreach ((int row, Role role) in rows.Span)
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
        Role[] roles = CrowdOf(home, Crowd, context);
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
internal sealed record PostPrefixesTask(
    Search Search, SearchState Found, Shuffle<Records<CrowdRow>> Crowd, ShingleCounts Counts, Postings Postings) : IShuffleTask<Home>
{
    public void Run(Home home, TaskContext context)
    {
        context.Reserve(32L * home.Rows);
        Func<int, long>? labelOf = Search.Goal == SearchGoal.Groups ? new HomeState(home, Found, context).LabelOf : null;
        var writer = new PostingWriter(context, home, Postings, labelOf);
        var documents = new HomeDocuments(Search, home, context);
        var filter = new PrefixFilter(Counts, Search.Threshold);
        Role[] roles = CountShinglesTask.CrowdOf(home, Crowd, context);
        for (int row = 0; row < home.Rows; row++)
        {
            if (roles[row] != Role.None && documents.Load(row))
            {
                filter.Post(((JaccardComparer)documents.Comparer).Shingles, row, asks: roles[row] == Role.Both, writer.Waiting);
                writer.FlushIfFull();
            }
        }

        writer.Flush();
    }
}
