using DistributedMining.Jobs.Datasets;
using DistributedMining.Sql.Synopses;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Queries;

/// <summary>Gives every version of a stored dataset its synopsis before it is committed.</summary>
internal sealed class SynopsisPreparer : IDatasetPreparer
{
    public const string StrataProperty = "strata";
    private const int MaxChosen = 16;

    /// <summary>Records the user's strata, and removes the synopsis so that it is built anew.</summary>
    public static Manifest Choose(Manifest manifest, IReadOnlyList<IReadOnlyList<string>>? strata)
    {
        Schema schema = manifest.Table!.Schema;
        int[][] columns = strata is null ? ChosenFor(manifest) : [.. strata.Select(names => schema.Match(names))];
        if (columns.SelectMany(each => each).Select(column => schema[column])
            .FirstOrDefault(field => !SynopsisDesign.IsScalar(field)) is { } unfit)
        {
            throw MiningException.BadInput(
                $"'{unfit.Name}' is a {unfit.TypeName} column, which can't be a stratum. Choose columns with few values.");
        }

        string choice = columns.Length <= MaxChosen && columns.All(each => each.Length > 0)
            ? string.Join(';', columns.Select(each => string.Join(',', each)).Distinct())
            : throw MiningException.Usage($"`Strata` may be given up to {MaxChosen} times, each with at least one column.");
        return manifest with
        {
            Table = manifest.Table.WithAttachments([]),
            Properties = [.. manifest.Properties.Where(property => property.Key != StrataProperty), new(StrataProperty, choice)],
        };
    }

    public async Task<Manifest> PrepareAsync(Manifest manifest, JobContext job)
    {
        manifest = job.Request.Options is CommitOptions { Strata: { } strata } ? Choose(manifest, strata) : manifest;
        StoredTable table = manifest.Table!;
        job.Phase("building the synopsis", job.Progress.Fraction, job.Progress.Fraction);
        (SynopsisStore synopses, SynopsisBuilder builder, int[][] chosen) = (new(job), new(job, table), ChosenFor(manifest));
        Synopsis? synopsis = (await synopses.FindAsync(table) is { } earlier ? await builder.ExtendAsync(earlier) : null)
            ?? await builder.BuildAsync(chosen);
        foreach (int[] columns in chosen.Where(columns =>
            synopsis?.Tally.Strata.Any(stratum => stratum.IsChosen && stratum.Columns.SequenceEqual(columns)) == false))
        {
            job.Warn($"The stratum {string.Join(',', columns.Select(column => table.Schema[column].Name))} has more than "
                + $"{SynopsisDesign.MaxChosenValues} values, and is left out.");
        }

        StoredTable prepared = synopsis is null ? table.WithAttachments([]) : await synopses.AttachAsync(table, synopsis);

        // A change of rows has attached a synopsis of its own, which no manifest will name.
        string[] interim = [.. table.Attachments.Except(prepared.Attachments).Select(file => file.Key)
            .Where(key => key.StartsWith(job.Scope.OutputFolder, StringComparison.Ordinal))];
        if (interim.Length > 0)
        {
            job.Store.Delete(interim);
        }

        return manifest with { Table = prepared };
    }

    private static int[][] ChosenFor(Manifest manifest) =>
        [.. (manifest.Property(StrataProperty) ?? "").Split(';', StringSplitOptions.RemoveEmptyEntries)
            .Select(stratum => Array.ConvertAll(stratum.Split(','), column => int.Parse(column, CultureInfo.InvariantCulture)))];
}

internal sealed class SynopsisDriver : JobDriver<SynopsisOptions, SynopsisResult>
{
    protected override async Task<SynopsisResult> RunAsync(SynopsisOptions options, JobContext job)
    {
        string name = options is { Where: null, Output: null } && job.Request.Source?.Name is { } stored ? stored
            : throw MiningException.Usage("A synopsis belongs to a whole, stored dataset. Load the rows with `As = NAME` first.");
        Manifest committed = await job.CommitAsync(name, current =>
        {
            StoredTable table = current?.Table ?? throw MiningException.NotFound($"The dataset '{name}' has been dropped.");
            Manifest next = current with { Table = table.Append(StoreLayout.NewKey(job.Scope.OutputFolder), []) };
            return new SynopsisPreparer().PrepareAsync(SynopsisPreparer.Choose(next, options.Strata), job);
        });
        StoredTable built = committed.Table ?? throw MiningException.NotFound($"The dataset '{name}' has been dropped.");
        return new SynopsisResult
        {
            Output = new Dataset(built, committed.Name, committed.Properties),
            Synopsis = await new SynopsisStore(job).DescribeAsync(built),
        };
    }
}
