using System.Text;
using DistributedMining.Formats.Delimited;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Reading;

/// <summary>The reading options, checked and in the form that the readers use.</summary>
internal sealed class ReadSettings
{
    public ReadSettings(ReadOptions options, ReadContext context)
    {
        if (options.Skip < 0)
        {
            throw MiningException.Usage(Invariant($"`Skip` counts lines, so it can't be {options.Skip}."));
        }

        if (options.SkipAfterHeader < 0)
        {
            throw MiningException.Usage(Invariant($"`SkipAfterHeader` counts lines, so it can't be {options.SkipAfterHeader}."));
        }

        if (options is { SkipAfterHeader: > 0, Header: false })
        {
            throw MiningException.Usage("`SkipAfterHeader` needs a header. With `Header = false`, give `Skip`.");
        }

        if (options.Decimal is not (null or '.' or ','))
        {
            throw MiningException.Usage($"`Decimal` is '.' or ',', not '{options.Decimal}'.");
        }

        (Options, Context) = (options, context);
        Format = options.InputFormat is null ? null : FileFormat.Named(options.InputFormat);
        Delimiter = options.Delimiter is null ? null : Dialect.DelimiterNamed(options.Delimiter);
        Encoding = options.Encoding is null ? null : TextEncodings.Named(options.Encoding);
        Spelling = new Spelling(options, ReadProfile);
    }

    public ReadOptions Options { get; }

    public ReadContext Context { get; }

    public FileFormat? Format { get; }

    public byte[]? Delimiter { get; }

    public Encoding? Encoding { get; }

    public Spelling Spelling { get; }

    /// <inheritdoc cref="ReadContext.ReadProfile"/>
    public ReadProfile ReadProfile => Context.ReadProfile ?? ReadProfile.None;

    /// <summary>Whether the rows go to a dataset whose columns have only the names that are made up where there is no header.</summary>
    public bool IsForHeaderlessDataset => Context.Target?.Fields.All(column => ColumnName.LooksMadeUp(column.Name)) == true;

    /// <summary>What the options say of the files, and a dataset should remember.</summary>
    public ReadProfile Told => new()
    {
        DateFormat = Options.DateFormat,
        Nulls = [.. Options.Nulls ?? []],
        CodePage = IsLegacyEncoding ? Encoding!.CodePage : 0,
        IsCodePageGiven = IsLegacyEncoding,
        NoQuotes = Options.NoQuotes,
    };

    /// <summary>Whether the file is only the first lines of a pipe that goes on.</summary>
    public bool IsHeadOfPipe { get; init; }

    private bool IsLegacyEncoding => Encoding is not (null or UTF8Encoding or UnicodeEncoding or UTF32Encoding);
}
