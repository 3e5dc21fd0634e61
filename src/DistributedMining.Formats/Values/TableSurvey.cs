using System.IO.Enumeration;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>Gathers the columns of all files and what they hold, and derives the table's types from that.</summary>
internal sealed class TableSurvey
{
    private readonly ReadSettings settings;
    private readonly List<Entry> entries = [];
    private readonly Dictionary<string, Entry> byName = [];
    private readonly (string Name, Field Type)[] types;

    public TableSurvey(ReadSettings settings)
    {
        this.settings = settings;
        // An exact name beats a pattern, and a longer pattern a shorter one.
        types = [.. settings.Options.AskedTypes()
            .OrderBy(pair => pair.Key.Contains('*')).ThenByDescending(pair => pair.Key.Length)
            .ThenBy(pair => pair.Key, StringComparer.Ordinal)];
        foreach (Field field in settings.Context.Target?.Fields ?? [])
        {
            var name = new ColumnName(field.Name, Weight: field.Weight);
            var entry = new Entry(name, field, new TypeEvidence(0, field.Dimension));
            byName[Names.Fold(field.Name)] = entry;
            entries.Add(entry);
        }
    }

    /// <summary>True if the findings hold any news.</summary>
    public bool Add(List<(ColumnName Name, TypeEvidence Evidence)> findings, string file)
    {
        bool learned = false;
        foreach ((ColumnName name, TypeEvidence evidence) in findings)
        {
            if (!byName.TryGetValue(Names.Fold(name.Text), out Entry? entry))
            {
                ReadLimits.CheckColumns(entries.Count + 1, file);
                Field? asked = Array.Find(types, type => Matches(type.Name, name.Text)).Type;
                entry = new Entry(name, asked, new TypeEvidence());
                byName[Names.Fold(name.Text)] = entry;
                entries.Add(entry);
                learned = true;
            }

            learned |= entry.Evidence.Add(evidence);
            if (settings.Context.Target is { } target && entry.IsKept && target.IndexOf(name.Text) < 0)
            {
                throw MiningException.BadInput($"{file} has a column {Notes.Quote(name.Text)} that the dataset lacks, and an append can't "
                    + $"add one. {Names.Suggest(name.Text, target.Fields.Select(field => field.Name))}");
            }
        }

        return learned;
    }

    public TablePlan Plan()
    {
        var rules = Rules();
        int position = 0;
        List<ColumnPlan> plans = [];
        foreach (Entry entry in entries)
        {
            ColumnPlan plan = rules.Plan(entry.Name.Text, entry.Forced, entry.Evidence);
            plans.Add(plan with { Position = entry.IsKept ? position : -1, Field = plan.Field with { Weight = entry.Name.Weight } });
            position += entry.IsKept ? 1 : 0;
        }

        return new TablePlan([.. plans], settings.Spelling)
        {
            HasForcedTypes = types.Length > 0,
            KeepsSpelling = settings.Options.KeepSpelling,
        };
    }

    /// <summary>Checks the finished table, and says what was guessed about its columns.</summary>
    public void Finish(Notes notes, string source, bool hadColumns)
    {
        TablePlan plan = Plan();
        if (plan.Schema.Count == 0 || !hadColumns)
        {
            throw MiningException.BadInput($"{source}: the input is empty, with no rows and no column names. Check the path, and `Skip`.");
        }

        foreach ((string name, _) in types.Where(type => !entries.Any(entry => Matches(type.Name, entry.Name.Text))))
        {
            throw MiningException.NotFound(
                $"`Types` names a column '{name}' that {source} lacks. {Names.Suggest(name, entries.Select(entry => entry.Name.Text))}");
        }

        (ColumnPlan, TypeEvidence)[] columns = [.. plan.Columns.Zip(entries, (column, entry) => (column, entry.Evidence))];
        TypeNotes.Add(notes, Rules(), columns);
        notes.Learn(ReadProfile(plan));
    }

    /// <summary>What to remember of the rows so far, which were read by this plan.</summary>
    public ReadProfile ReadProfile(TablePlan plan) =>
        settings.Told.Merge(ColumnConventions.Of([.. plan.Columns.Zip(entries, (column, entry) => (column, entry.Evidence))], settings));

    /// <summary>Warnings of numbers that could be fractions or thousands, for a read that can't wait for the last row.</summary>
    public IEnumerable<string> DecimalWarnings()
    {
        TypeRules rules = Rules();
        return Plan().Columns.Zip(entries, (column, entry) => TypeNotes.DecimalWarning(column, entry.Evidence, rules)).OfType<string>();
    }

    private static bool Matches(string pattern, string name) => Names.Fold(pattern) == Names.Fold(name)
        || (pattern.Contains('*') && FileSystemName.MatchesSimpleExpression(Names.Fold(pattern), Names.Fold(name), ignoreCase: false));

    private TypeRules Rules() =>
        new(entries.Where(entry => entry.Forced?.Type != ColumnType.Text).Select(entry => entry.Evidence), settings.Spelling);

    private sealed record Entry(ColumnName Name, Field? Forced, TypeEvidence Evidence)
    {
        public bool IsKept => !Name.IsMadeUp || Evidence.Seen != Seen.None;
    }
}
