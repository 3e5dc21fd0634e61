using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>Binding can't go on until a plan has been run. Give its rows to <see cref="QueryFacts.Learn"/>, and bind again.</summary>
internal sealed class FactNeededException(object question, Plan plan) : Exception
{
    public object Question { get; } = question;

    public Plan Plan { get; } = plan;
}

/// <summary>What binding has learnt from the data: the values of subqueries, and the types of JSON fields.</summary>
internal sealed class QueryFacts(SqlSettings settings)
{
    private readonly Dictionary<object, Batch> answers = [];

    public SqlSettings Settings => settings;

    public List<string> Warnings { get; } = [];

    public void Learn(FactNeededException need, Batch rows) => answers[need.Question] = rows;

    public Batch Ask(object question, Func<Plan> plan) =>
        answers.TryGetValue(question, out Batch? rows) ? rows : throw new FactNeededException(question, plan());
}
