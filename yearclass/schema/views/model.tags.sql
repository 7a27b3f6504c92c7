-- The tag returns that the models get, from each group of model.tag_releases in each year
-- year: Year of recapture
-- returned: Tags returned from fish that were kept
-- first_release_year: The group's first year of release, which may be before the stock's first
WITH firsts AS (
    SELECT tag_group, min(year) AS first_release_year FROM derived.tag_releases GROUP BY tag_group
)
SELECT
    tag_group,
    experiment,
    tag_type,
    reward,
    release_year,
    release_age,
    year,
    returned - let_go AS returned,
    first_release_year
FROM derived.tag_returns
JOIN derived.stock ON year BETWEEN first_year AND last_year
JOIN firsts USING (tag_group)
WHERE coalesce(release_year, first_year) >= first_year
ORDER BY tag_group, year
