using DistributedMining.Core.Serialization;
using DistributedMining.Sql.Synopses;
using DistributedMining.Storage;

namespace DistributedMining.Jobs.Queries;

/// <summary>Keeps a table's synopsis among its attachments: one file of totals and layout, and the pieces of its sample.</summary>
internal sealed class SynopsisStore(JobContext job)
{
    // A change to what the file holds, or to how rows are weighed and drawn, needs a new ending; files with another are ignored.
    private const string Ending = ".synopsis1";
    private readonly Dictionary<string, Synopsis?> opened = [];

    /// <summary>Null if the table has none, or if it is damaged, which is a warning.</summary>
    public async Task<Synopsis?> FindAsync(StoredTable table)
    {
        if (FileOf(table) is not { Key: var key, Fingerprint: var fingerprint })
        {
            return null;
        }

        try
        {
            return opened.TryGetValue(key, out Synopsis? known) ? known : opened[key] =
                job.Runtime.SharedMemory.Find(job: null, key, take: false) as Synopsis
                ?? await job.ComputeAsync(context => context.Shared(key, () =>
                {
                    ReadOnlyMemory<byte> bytes = context.ReadBytes(key, fingerprint);
                    return (Codec.Decode<Synopsis>(bytes).WithFiles(table.Attachments), 4L * bytes.Length);
                }));
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            WarnOfDamage();
            return opened[key] = null;
        }
    }

    public void WarnOfDamage() => job.Warn("A dataset's synopsis is damaged, and was not used. A synopsis job builds it anew.");

    /// <summary>Stores a synopsis, whose pieces are stored already, and gives the table that has it.</summary>
    public Task<StoredTable> AttachAsync(StoredTable table, Synopsis synopsis) => job.ComputeAsync(context =>
    {
        byte[] content = Codec.EncodeStored(synopsis);
        string key = StoreLayout.NewKey(StoreLayout.TotalsFolder(job.Scope.OutputFolder), Ending);
        Checksummed.Put(context.Store, key, content);
        return table.WithAttachments([new SegmentFile(key, 0, content.Length), .. synopsis.Files]);
    });

    public async Task<SynopsisDescription?> DescribeAsync(StoredTable table) => await FindAsync(table) is not { } synopsis ? null : new(
        synopsis.SampleRows,
        table.Attachments.Sum(file => file.StoredBytes),
        table.Seed,
        Describe(synopsis, table.Schema, rollUps: false),
        (string[])[.. synopsis.Design.Measures.Select(measure => measure.Column).Order().Select(column => table.Schema[column].Name)])
    {
        RollUps = Describe(synopsis, table.Schema, rollUps: true),
    };

    private static StratumDescription[] Describe(Synopsis synopsis, Schema schema, bool rollUps) =>
        [.. synopsis.Tally.Strata.Skip(1).Where(stratum => (stratum.IsRollUp || stratum.Grain != TimeGrain.None) == rollUps)
            .Select(stratum => new StratumDescription(stratum.NamesIn(schema), stratum.ValueCount, stratum.IsChosen))];

    private static SegmentFile? FileOf(StoredTable table) =>
        table.Attachments.FirstOrDefault(file => file.Key.EndsWith(Ending, StringComparison.Ordinal));
}
